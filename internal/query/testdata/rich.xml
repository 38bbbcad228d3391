<config xmlns="urn:ietf:params:xml:ns:netconf:base:1.0">
  <router xmlns="urn:ncgw:lab-router" xmlns:lr="urn:ncgw:lab-router">
    <settings>
      <hostname>Edge-1</hostname>
      <banner>Keep  out &amp; &lt;stay&gt; "out", café</banner>
      <mpls-enabled>true</mpls-enabled>
      <dns-server>192.0.2.54</dns-server><dns-server>2001:DB8::53</dns-server><dns-server>192.0.2.53</dns-server>
      <tag>lab</tag><tag>core</tag><tag>10</tag>
      <vlan>100</vlan><vlan>20</vlan><vlan>1</vlan>
      <flags>gamma alpha</flags>
      <cookie>aGVsbG8=</cookie>
      <watch>/lr:router/lr:settings/lr:hostname</watch>
      <ssh/>
    </settings>
    <ports>
      <port>
        <name>eth0</name><kind>lr:ethernet</kind><description>uplink</description><mtu>9000</mtu><ip-mtu>1500</ip-mtu>
        <speed>1000</speed><tx-power>2.5</tx-power><mac>00:AA:bb:00:00:01</mac><ipv6-address>2001:db8::1</ipv6-address>
        <acl-in>in</acl-in><address>192.0.2.1</address><prefix-length>24</prefix-length><mpls><label>16</label></mpls>
      </port>
      <port><name>eth1</name><kind>lr:fast-ethernet</kind><description>uplink</description><shutdown/><speed>0100</speed><tx-power>0</tx-power><dhcp/></port>
      <port><name>eth10</name><kind>lr:ethernet</kind><tx-power>-1.25</tx-power><mtu>1000</mtu><prefix-length>0</prefix-length></port>
      <port><name>lo 0</name><kind>lr:loopback</kind><description/></port>
    </ports>
    <acls>
      <acl>
        <name>in</name>
        <ace><name>z</name><action>permit</action><source>10.0.0.0/8</source><tcp><port>22</port></tcp></ace>
        <ace><name>a</name><action>permit</action><udp><port>53</port></udp><log/></ace>
        <ace><name>m</name><action>deny</action><source>2001:db8::/32</source></ace>
      </acl>
      <acl><name>out</name><ace><name>a</name><action>deny</action><tcp><port>23</port></tcp></ace></acl>
      <acl><name>empty</name></acl>
    </acls>
    <routes>
      <route><vrf>default</vrf><prefix>0.0.0.0/0</prefix><next-hop>192.0.2.254</next-hop><port>eth0</port></route>
      <route><vrf>default</vrf><prefix>10.0.0.0/8</prefix><next-hop>192.0.2.254</next-hop><metric>10</metric></route>
      <route><vrf>red</vrf><prefix>10.0.0.0/8</prefix><metric>0</metric><description>10</description></route>
      <route><vrf>red</vrf><prefix>2001:db8::/32</prefix><next-hop>fe80::1</next-hop><metric>10</metric></route>
    </routes>
  </router>
  <mpls xmlns="urn:ncgw:lab-router">
    <lsps><lsp><id>10</id><label>100</label></lsp><lsp><id>9</id></lsp><lsp><id>0</id><label>1</label></lsp></lsps>
  </mpls>
  <interfaces xmlns="urn:ietf:params:xml:ns:yang:ietf-interfaces" xmlns:t="urn:ietf:params:xml:ns:yang:iana-if-type">
    <interface>
      <name>ge-0/0/0</name><type>t:ethernetCsmacd</type><enabled>false</enabled><description>core</description>
      <ipv4 xmlns="urn:ietf:params:xml:ns:yang:ietf-ip">
        <mtu>1400</mtu>
        <address><ip>192.0.2.1</ip><prefix-length>24</prefix-length></address>
        <address><ip>192.0.2.129</ip><prefix-length>25</prefix-length></address>
      </ipv4>
      <ipv6 xmlns="urn:ietf:params:xml:ns:yang:ietf-ip">
        <forwarding>true</forwarding>
        <address><ip>2001:db8::1</ip><prefix-length>64</prefix-length></address>
      </ipv6>
    </interface>
    <interface><name>lo0</name><type>t:softwareLoopback</type></interface>
  </interfaces>
  <system xmlns="urn:ietf:params:xml:ns:yang:ietf-system">
    <contact>noc@example.net</contact>
    <hostname>edge.example.net</hostname>
    <clock><timezone-utc-offset>-300</timezone-utc-offset></clock>
    <ntp>
      <server><name>b</name><udp><address>192.0.2.123</address></udp><prefer>true</prefer></server>
    </ntp>
    <dns-resolver>
      <search>example.net</search><search>example.com</search>
      <server><name>second</name><udp-and-tcp><address>192.0.2.54</address><port>5353</port></udp-and-tcp></server>
      <server><name>first</name><udp-and-tcp><address>192.0.2.53</address></udp-and-tcp></server>
    </dns-resolver>
  </system>
</config>
