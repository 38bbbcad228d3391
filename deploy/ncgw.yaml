# Every key of the configuration. Only users and devices (or an inventory) are
# required, and `ncgw init` writes a short file to start from. A value here is
# the default unless it is a name, a file or an address, or its comment says so.
# Relative paths start at this file's directory. docs/configuration.md is the reference.

data-dir: /var/lib/ncgw              # default: data
yang-dirs: [yang]                    # modules that devices do not serve themselves

netconf:
  listen: 127.0.0.1:8830             # log in as USER@DEVICE; ":8830" lets other hosts in

http:                                # RESTCONF, web page, metrics, health; default: off
  listen: 127.0.0.1:8443
  cert-file: tls.crt                 # without these two, a self-signed certificate
  key-file: tls.key
  trace-url: http://127.0.0.1:16686/trace/{trace-id}

telemetry:                           # the OTEL_* variables work too; default: no export
  otlp-endpoint: http://127.0.0.1:4318
  otlp-protocol: http/protobuf       # or grpc

log:
  level: info                        # debug, info, warn or error
  format: text                       # or json

login:
  ca-keys-file: user_ca.pub          # authorities for every user's SSH certificates
  revoked-keys-file: revoked         # read again when it changes

roles:                               # beside admin, operator and viewer
  - name: auditor
    devices: ["branch-*"]            # required
    operations: [read]               # required; also write, lock, invoke, administer
    rules:                           # the first that matches a node decides
      - path: /ietf-system:system/authentication
        access: [read]               # also create, update, delete, write; default: all
        action: deny
    read-default: permit             # default: deny
    write-default: deny
    show-secrets: false

users:                               # each has keys, one kind of password, or both
  - name: nms
    role: admin
    authorized-keys-file: nms.pub
    password-file: nms.secret
  - name: automation
    role: operator
    password-env: AUTOMATION_PASSWORD
  - name: monitor
    role: auditor
    # Paste what `ncgw hash-password` prints. Nobody knows the password of this one.
    password-hash: $2a$10$cTjbDHzM9zMJnTWY3C/DhOddo3GCIzg50ugyyVJ9ICNxyhJ5MZjCq

# For devices and the inventory. It takes any key of a device but name, address,
# listen and http-listen. Sections merge by key.
device-defaults:
  username: ncgw
  password-file: routers.secret      # a device with a credential of its own does not get this
  known-hosts-file: known_hosts      # default: pin each host key on first use
  port: 830                          # for an address without one
  max-sessions: 16                   # with the device, the gateway's own included
  timeouts:
    connect: 30s
    rpc: 5m                          # the longest silence before a reply
    lock: 10s                        # the longest wait for another session's lock
    session: 30s                     # and for one of max-sessions
  sync:
    max-staleness: 0s                # how old a shadow may be and still answer
    audit-interval: 5m               # between full reads; 0 for none
    serve-stale: false               # whether the shadow answers while the device is down
    signal: auto                     # auto, probe or none
  retention:                         # of the change log; 0 keeps everything
    max-age: 0                       # such as 400d
    max-size: 0                      # such as 1GiB
  features:                          # what the gateway adds to a device
    txid: true
    private-candidate: true
    shared-candidate: true
    nmda: true
    compare: true
    pagination: true
    yang-library: true
    subscriptions: true
  push:                              # subscriptions to a device
    max-subscriptions: 4096
    max-subscriptions-per-user: 1024
    min-period: 100ms
    max-queue: 4MiB                  # of notifications that a receiver has not taken
    poll-interval: 10s               # for a device without change events
    envelope: false

inventory:                           # a device in each row; any key of a device can be a column
  file: inventory.csv
  ignore-columns: [Site]             # any other unknown column is an error
  columns: {name: Name}              # for a header that is not spelt like its key

devices:
  - name: r1
    address: 192.0.2.1
    key-file: r1.key
    listen: 127.0.0.1:8831           # addresses of its own; log in there as plain USER
    http-listen: 127.0.0.1:8444
    publisher-id: 1                  # in UDP-notif; absent: the CRC-32 of the name
    secrets: [//pre-shared-key]      # masked, beside what its modules and its profile name
    profile: auto                    # or junos, iosxe, iosxr, nxos, sros, huawei, confd, netconfd, generic
    pass-through:                    # the device checks these people's passwords; default: off
      role: operator
      users: [oncall]
      any-user: false
      read-shadow: false

  # Each key under profile overrides one field of the named profile. The values
  # here are examples, and few devices need any; `ncgw probe` says which to set.
  # docs/devices.md explains them.
  - name: old1
    address: 192.0.2.2:22
    password-env: OLD1_PASSWORD
    known-hosts-file: none           # declines the default
    profile:
      name: generic
      ssh:
        key-exchanges: [diffie-hellman-group14-sha1]
        ciphers: [aes128-cbc]
        macs: [hmac-sha1]
        host-keys: [ssh-rsa]
      channel:
        subsystem: netconf
        command: none                # run if the subsystem is refused
      framing:
        chunked: false               # whether base:1.1 is offered
        pad-boundary: none
        sleeps-after-hello: false
      probe:                         # a cheap request whose reply changes with each commit
        request: <get-commit-id xmlns="urn:example:system"/>
        element: /rpc-reply/commit-id
        attribute: none
        resolution: 1s
      volatile-attributes: [changed-at]       # served, but not compared
      ignored-paths: [//last-login]           # likewise
      release-pattern: none                   # the part of a namespace that an upgrade changes
      secret-paths: [//community]
      placeholders: ["<removed>"]             # what the device shows for a secret
      lists:                                  # the shape of data that has no YANG
        - path: //interfaces/interface
          keys: [name]
          unordered: true
      leaf-lists: [//name-server]
      leaves: [//description]
      moves: yang                    # or junos, or replace
      continuation: none             # or get-next
      read-back: touched             # or everything
      read-rpcs: [get-rollback-*]    # vendor RPCs that change nothing
      state-rpcs: [get-alarm-*]      # and those that show no configuration either
      defects:
        merges-bits: false
        tests-shallowly: false
        fragile: false

receivers:                           # of UDP-notif; docs/subscriptions.md
  - name: collector
    remote-address: 192.0.2.9
    remote-port: 10003
    local-address: 192.0.2.2         # absent: the system chooses
    local-port: 0                    # likewise
    enable-segmentation: true
    max-segment-size: 1400           # with the UDP-notif header
    max-rate: 4MiB                   # a second; 0 switches pacing off
    dtls:                            # absent: in the clear
      ca-file: tls.crt               # who issued the receiver's certificate
      server-name: collector.example.net   # absent: remote-address
      cert-file: tls.crt             # if the receiver asks for a certificate
      key-file: tls.key
      probe-interval: 30s            # to notice that the receiver has restarted

subscriptions:
  - id: 1
    devices: ["*"]
    user: nms                        # the receivers see what this user may
    receivers: [collector]
    encoding: json                   # or xml, cbor, cbor-sid
    datastore: running
    xpath-filter: /ietf-interfaces:interfaces
    on-change:
      dampening-period: 0s
      sync-on-start: true
      excluded-change: [move]        # or create, delete, insert, replace; default: none
      with-etag: false
      with-last-modified: false
  - id: 2
    devices: [r1]
    user: nms
    receivers: [collector]
    datastore: operational
    subtree-filter: <interfaces-state xmlns="urn:ietf:params:xml:ns:yang:ietf-interfaces"/>
    periodic:
      period: 1m
      anchor-time: 2026-01-01T00:00:00Z    # absent: the first update comes at once

limits:                              # docs/security.md says what happens beyond each
  max-handshakes: 1024               # connections that have not logged in
  login-timeout: 30s
  max-failed-logins-per-user: 5
  max-failed-logins-per-address: 20
  failed-login-period: 5m            # in which those come back
  max-sessions: 4096
  max-sessions-per-user: 2048
  max-request-size: 64MiB
  max-depth: 128                     # of XML elements
  request-memory: 1GiB               # for all requests under way
  receive-timeout: 5m                # for a large request to arrive
  send-timeout: 1m                   # for a client that takes no bytes
  max-xpath-steps: 100000000
  max-candidates-per-user: 1024
  candidate-memory: 512MiB           # for each user's uncommitted changes
  snapshot-memory: 256MiB            # for each user's pagination snapshots
  snapshot-lifetime: 10m
  view-memory: 64MiB                 # for sorted and filtered lists
  max-config-size: 1GiB              # of one device
  tree-memory: 1GiB                  # for loaded configurations; others wait on disk
