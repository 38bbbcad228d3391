# netconfd, of yuma123 and OpenYuma.
recognise: [module=yuma]
framing:
  chunked: true
  sleeps-after-hello: true
probe:
  request: <get-config><source><running/></source><filter type="subtree"/></get-config>
  element: /rpc-reply
  attribute: last-modified
  resolution: 1s
moves: replace
defects:
  merges-bits: true
  tests-shallowly: true
  fragile: true
