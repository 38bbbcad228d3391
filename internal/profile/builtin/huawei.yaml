# Huawei VRP.
recognise: [http://www.huawei.com/netconf/, "urn:huawei:yang:"]
continuation: get-next
# Some releases leave subtrees out of a filtered reply.
read-back: everything
secret-paths:
  - //password
  - //sharedKey
  - //shared-key
  - //communityName
  - //community-name
placeholders: ["******"]
read-rpcs: [get-next]
