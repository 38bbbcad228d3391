# Three gateways and a three-member etcd on one machine, to try a cluster. In this directory:
#   install -d -m 0755 site && head -c 32 /dev/urandom | base64 >site/cluster.secret
#   Put nms.pub, routers.secret and inventory.csv there too, all readable by user 65532.
#   docker compose up -d
#   docker compose exec a ncgw status --wait 30s
# NETCONF is at 127.0.0.1:8830 to 8832, and HTTPS at 127.0.0.1:8443 to 8445.
# This etcd has neither TLS nor a login, and is reachable only by these containers.
x-node: &node
  build:
    context: ../..
    dockerfile: deploy/Dockerfile
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  # Writes in flight get 30 s.
  stop_grace_period: 90s
  restart: unless-stopped
  depends_on: [etcd1, etcd2, etcd3]

x-etcd: &etcd
  image: ${ETCD_IMAGE:?set it to an image that has etcd 3.4 or later on its PATH}
  entrypoint: [etcd]
  environment:
    ETCD_DATA_DIR: /data
    ETCD_LISTEN_CLIENT_URLS: http://0.0.0.0:2379
    ETCD_LISTEN_PEER_URLS: http://0.0.0.0:2380
    ETCD_INITIAL_CLUSTER: etcd1=http://etcd1:2380,etcd2=http://etcd2:2380,etcd3=http://etcd3:2380
  restart: unless-stopped

services:
  a:
    <<: *node
    configs: [{source: a, target: /etc/ncgw/ncgw.yaml}]
    volumes: ["./site:/site:ro", "a:/var/lib/ncgw"]
    ports: ["127.0.0.1:8830:8830", "127.0.0.1:8443:8443"]
  b:
    <<: *node
    configs: [{source: b, target: /etc/ncgw/ncgw.yaml}]
    volumes: ["./site:/site:ro", "b:/var/lib/ncgw"]
    ports: ["127.0.0.1:8831:8830", "127.0.0.1:8444:8443"]
  c:
    <<: *node
    configs: [{source: c, target: /etc/ncgw/ncgw.yaml}]
    volumes: ["./site:/site:ro", "c:/var/lib/ncgw"]
    ports: ["127.0.0.1:8832:8830", "127.0.0.1:8445:8443"]
  etcd1:
    <<: *etcd
    command: [--name=etcd1, "--advertise-client-urls=http://etcd1:2379", "--initial-advertise-peer-urls=http://etcd1:2380"]
    volumes: ["etcd1:/data"]
  etcd2:
    <<: *etcd
    command: [--name=etcd2, "--advertise-client-urls=http://etcd2:2379", "--initial-advertise-peer-urls=http://etcd2:2380"]
    volumes: ["etcd2:/data"]
  etcd3:
    <<: *etcd
    command: [--name=etcd3, "--advertise-client-urls=http://etcd3:2379", "--initial-advertise-peer-urls=http://etcd3:2380"]
    volumes: ["etcd3:/data"]

configs:
  a:
    content: |
      cluster:
        node: a
        peer-listen: ":7830"
        peer-address: a:7830
        secret-file: /site/cluster.secret
        etcd: ["http://etcd1:2379", "http://etcd2:2379", "http://etcd3:2379"]
      data-dir: /var/lib/ncgw
      netconf: {listen: ":8830"}
      http: {listen: ":8443"}
      users: [{name: nms, role: admin, authorized-keys-file: /site/nms.pub}]
      device-defaults: {username: ncgw, password-file: /site/routers.secret}
      inventory: /site/inventory.csv
  b:
    content: |
      cluster:
        node: b
        peer-listen: ":7830"
        peer-address: b:7830
        secret-file: /site/cluster.secret
        etcd: ["http://etcd1:2379", "http://etcd2:2379", "http://etcd3:2379"]
      data-dir: /var/lib/ncgw
      netconf: {listen: ":8830"}
      http: {listen: ":8443"}
      users: [{name: nms, role: admin, authorized-keys-file: /site/nms.pub}]
      device-defaults: {username: ncgw, password-file: /site/routers.secret}
      inventory: /site/inventory.csv
  c:
    content: |
      cluster:
        node: c
        peer-listen: ":7830"
        peer-address: c:7830
        secret-file: /site/cluster.secret
        etcd: ["http://etcd1:2379", "http://etcd2:2379", "http://etcd3:2379"]
      data-dir: /var/lib/ncgw
      netconf: {listen: ":8830"}
      http: {listen: ":8443"}
      users: [{name: nms, role: admin, authorized-keys-file: /site/nms.pub}]
      device-defaults: {username: ncgw, password-file: /site/routers.secret}
      inventory: /site/inventory.csv

volumes:
  a:
  b:
  c:
  etcd1:
  etcd2:
  etcd3:
