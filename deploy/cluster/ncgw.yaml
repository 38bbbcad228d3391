# One node of a cluster, with every key of the cluster section. All else is the same on each node.
# docs/cluster.md explains it, and ../ncgw.yaml has the other sections.
data-dir: /var/lib/ncgw
netconf: {listen: ":8830"}
http: {listen: ":8443"}

cluster:
  node: a                           # each node has its own
  peer-listen: ":7830"              # for the other nodes
  peer-address: 192.0.2.10:7830     # where they reach that; default: peer-listen
  secret-file: cluster.secret       # the same on each: head -c 32 /dev/urandom | base64
  etcd:
    - https://192.0.2.21:2379
    - https://192.0.2.22:2379
    - https://192.0.2.23:2379
  etcd-tls:                         # optional
    ca-file: tls.crt                # default: the system's authorities
    cert-file: tls.crt              # if etcd asks for a client's certificate
    key-file: tls.key
  etcd-login:                       # optional
    username: ncgw
    password-file: etcd.secret
  etcd-quota: 2GiB                  # etcd's --quota-backend-bytes
  prefix: /ncgw/                    # of all keys in etcd
  lease: 5s                         # how long the devices of a dead node wait

users:
  - {name: nms, role: operator, authorized-keys-file: nms.pub}
device-defaults: {username: ncgw, password-file: routers.secret, retention: {max-age: 400d}}
devices:
  - {name: r1, address: 198.51.100.1}
