# Juniper Junos.
recognise: [http://xml.juniper.net/netconf/junos/]
channel:
  subsystem: netconf
  command: xml-mode netconf need-trailer
framing:
  chunked: true
  pad-boundary: 4096
probe:
  request: >-
    <get-config><source><running/></source>
    <filter type="subtree"><configuration><version/></configuration></filter></get-config>
  element: /rpc-reply/data/configuration
  attribute: commit-seconds
  resolution: 1s
volatile-attributes: [commit-seconds, commit-localtime, commit-user, changed-seconds, changed-localtime]
release-pattern: '\b[0-9]+\.[0-9]+[A-Z][^/]*'
secret-paths:
  - /configuration//snmp/community
  - //encrypted-password
  - //secret
  - //authentication-key
  - //privacy-key
  - //pre-shared-key
  - //simple-password
  - //password
  - //default-chap-secret
  - //chap-secret
  - //pap-password
placeholders: ["/* SECRET-DATA */"]
# In Junos's YANG, whatever has a leaf called name is a list with that one key.
lists:
  - {path: /configuration//interfaces/interface/unit, keys: [name], unordered: true}
  - {path: /configuration/interfaces/interface, keys: [name], unordered: true}
  - {path: /configuration/policy-options/policy-statement, keys: [name], unordered: true}
  - {path: /configuration/policy-options/community, keys: [name], unordered: true}
  - {path: /configuration/routing-instances/instance, keys: [name], unordered: true}
  - {path: /configuration/system/login/user, keys: [name], unordered: true}
  - {path: /configuration//*, keys: [name]}
  - {path: /configuration//policies/policy, keys: [from-zone-name, to-zone-name]}
  - {path: /configuration//virtual-link, keys: [neighbor-id, transit-area]}
  - {path: /configuration//drop-profile-map, keys: [loss-priority, protocol]}
leaf-lists:
  - /configuration//apply-groups
  - /configuration//apply-groups-except
  - /configuration//members
  - /configuration//input-list
  - /configuration//output-list
  - /configuration//vlan-id-list
  - /configuration//vrf-import
  - /configuration//vrf-export
  - /configuration//authentication-order
  - /configuration//class/permissions
  - /configuration//bgp//import
  - /configuration//bgp//export
  - /configuration//ospf/export
  - /configuration//isis/export
  - /configuration//forwarding-table/export
  - /configuration//routing-options/static/route/next-hop
  - /configuration//rib/static/route/next-hop
  - /configuration//policy/match/source-address
  - /configuration//policy/match/destination-address
  - /configuration//policies//policy/match/application
  - /configuration//policy-statement//from/protocol
  - /configuration//policy-statement//from/community
  - /configuration//policy-statement//from/as-path
  - /configuration//policy-statement//from/policy
  - /configuration//filter/term/from/protocol
  - /configuration//filter/term/from/port
  - /configuration//filter/term/from/source-port
  - /configuration//filter/term/from/destination-port
  - /configuration//filter/term/from/icmp-type
leaves:
  - /configuration//description
  - /configuration//host-name
  - /configuration//domain-name
  - /configuration//full-name
  - /configuration//user/class
  - /configuration//uid
  - /configuration//mtu
  - /configuration//unit/vlan-id
  - /configuration//encapsulation
  - /configuration//speed
  - /configuration//peer-as
  - /configuration//local-address
  - /configuration//group/type
  - /configuration//time-zone
moves: junos
# A commit also sets user ids and the version, and hashes passwords.
read-back: everything
read-rpcs: [get-*]
state-rpcs:
  - get-alarm-information
  - get-chassis-inventory
  - get-environment-information
  - get-route-engine-information
  - get-software-information
  - get-system-alarm-information
  - get-system-uptime-information
