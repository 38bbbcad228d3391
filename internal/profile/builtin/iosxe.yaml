# Cisco IOS-XE, whose agent is ConfD.
recognise: [http://cisco.com/ns/yang/Cisco-IOS-XE-]
probe:
  request: >-
    <get><filter type="subtree"><netconf-state xmlns="urn:ietf:params:xml:ns:yang:ietf-netconf-monitoring">
    <datastores><datastore><name>running</name>
    <transaction-id xmlns="http://tail-f.com/yang/netconf-monitoring"/>
    </datastore></datastores></netconf-state></filter></get>
  element: //transaction-id
# The native, OpenConfig and IETF models show the same settings.
read-back: everything
secret-paths:
  - /Cisco-IOS-XE-native:native/enable
  - /Cisco-IOS-XE-native:native/snmp-server/Cisco-IOS-XE-snmp:community
  - //secret
  - //password
  - //password-hashed
  - //key-string
  - //pre-shared-key
  - //secret-key
