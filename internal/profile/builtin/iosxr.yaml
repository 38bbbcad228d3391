# Cisco IOS-XR. It has no probe: the size of its commit history is unknown.
recognise: [http://cisco.com/ns/yang/Cisco-IOS-XR-]
# The native, unified and OpenConfig models show the same settings.
read-back: everything
secret-paths:
  - /Cisco-IOS-XR-snmp-agent-cfg:snmp/administration/default-communities
  - /Cisco-IOS-XR-snmp-agent-cfg:snmp/administration/encrypted-communities
  - //secret
  - //password
  - //password-hashed
  - //key-string
  - //secret-key
