<router xmlns="urn:ncgw:lab-router" xmlns:lr="urn:ncgw:lab-router" xmlns:y="urn:y">
  <settings y:flag="7">
    <hostname xml:lang="en-GB">lab</hostname>
    <banner>  på  två
	rader &amp; &lt;mer&gt; </banner>
    <dns-server>192.0.2.54</dns-server><dns-server y:flag="lab">192.0.2.53</dns-server>
    <tag>lab</tag><tag>core</tag>
    <vlan>20</vlan><vlan>3</vlan><vlan>100</vlan>
    <flags>alpha gamma</flags>
    <watch>/lr:router/lr:ports/lr:port[lr:name='eth1']/lr:mtu</watch>
    <ssh/>
    <x:vendor xmlns:x="urn:x" id="1" xml:lang="en">one<x:a id="2" y:flag="3">10</x:a>two<x:a><x:b>20</x:b><x:b id="20"/></x:a>three</x:vendor>
  </settings>
  <ports>
    <port><name>eth1</name><kind>lr:fast-ethernet</kind><mtu>9000</mtu><speed>auto</speed><acl-in>in</acl-in></port>
    <port y:flag="1"><name>eth0</name><kind>lr:ethernet</kind><description>core 1</description><shutdown/><mtu>1500</mtu>
      <speed>100</speed><tx-power>-2.50</tx-power><a xmlns="urn:x"><b>3</b><mtu xmlns="urn:ncgw:lab-router">64</mtu></a></port>
    <port><name>lo0</name><kind>lr:loopback</kind><mtu> 1500 </mtu><mtu>70</mtu></port>
    <port><name>eth1</name><description>repeats a key</description></port>
    <port><description>has no key</description></port>
    stray &amp; text
  </ports>
  <acls>
    <acl><name>in</name>
      <ace><name>r3</name><action>permit</action><tcp><port>22</port></tcp></ace>
      <ace><name>r1</name><action>deny</action><udp><port>53</port></udp><log/></ace>
      <ace><name>r2</name><action>deny</action><tcp><port>20</port></tcp></ace>
    </acl>
    <acl><name>out</name><ace><name>r1</name><action>permit</action></ace></acl>
  </acls>
  <routes>
    <route><vrf>red</vrf><prefix>10.0.0.0/8</prefix><metric>10</metric><port>eth1</port></route>
    <route><vrf>blue</vrf><prefix>10.0.0.0/8</prefix><metric>3</metric><port>lo0</port></route>
    <route><vrf>blue</vrf><prefix>10.1.0.0/16</prefix><metric>100</metric></route>
    <route><vrf>default</vrf><prefix>0.0.0.0/0</prefix><port>gone</port></route>
  </routes>
</router>
