# Nokia SR OS in model-driven mode.
recognise: ["urn:nokia.com:sros:", "urn:alcatel-lucent.com:sros:"]
probe:
  request: >-
    <get><filter type="subtree"><state xmlns="urn:nokia.com:sros:ns:yang:sr:state">
    <system><management-interface><configuration-region><region-name>configure</region-name>
    <datastore><ds-name>running</ds-name><time-last-modified/></datastore>
    </configuration-region></management-interface></system></state></filter></get>
  element: //time-last-modified
  resolution: 1s
read-back: everything
secret-paths:
  - /nokia-conf:configure/system/security/snmp/community
  - //password
  - //secret
  - //authentication-key
  - //privacy-key
  - //pre-shared-key
