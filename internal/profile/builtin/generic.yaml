# A device that follows the standards. Every other profile starts from this one.
channel:
  subsystem: netconf
framing:
  chunked: true
moves: yang
continuation: none
read-back: touched
