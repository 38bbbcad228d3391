# Cisco NX-OS.
recognise: [http://cisco.com/ns/yang/cisco-nx-os-device, "http://www.cisco.com/nxos:"]
framing:
  chunked: true
  pad-boundary: 4096
# The device model and OpenConfig show the same settings, with all their defaults.
read-back: everything
secret-paths:
  - /Cisco-NX-OS-device:System/snmp-items/inst-items/community-items
  - //pwd
  - //authpwd
  - //privpwd
  - //password
  - //password-hashed
  - //keyString
