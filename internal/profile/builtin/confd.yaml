# Devices built on Tail-f ConfD.
recognise: [http://tail-f.com/]
probe:
  request: >-
    <get><filter type="subtree"><netconf-state xmlns="urn:ietf:params:xml:ns:yang:ietf-netconf-monitoring">
    <datastores><datastore><name>running</name>
    <transaction-id xmlns="http://tail-f.com/yang/netconf-monitoring"/>
    </datastore></datastores></netconf-state></filter></get>
  element: //transaction-id
secret-paths:
  - /tailf-aaa:aaa/authentication/users/user/password
