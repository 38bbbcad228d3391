# Runs on devices, and on gateways in front of their twins.
- hosts: all
  gather_facts: false
  ignore_errors: true
  vars:
    ns: urn:ncgw:lab-router
    open: <config xmlns="urn:ietf:params:xml:ns:netconf:base:1.0"><router xmlns="{{ ns }}"><settings>
    close: </settings></router></config>
  tasks:
    - name: no startup # the hello rules this out, so it connects and sends nothing
      ansible.netcommon.netconf_get: {source: startup}
    - name: settle # netconfd overlooks a request that comes with the hello
      ansible.builtin.wait_for: {path: "{{ device_log }}", search_regex: "{{ greeted }}"}
      vars: {ansible_connection: local}
      when: device_log is defined
    - name: edit
      ansible.netcommon.netconf_config: {content: "{{ open }}<banner>Ansible &amp; co</banner>{{ close }}"}
    - name: same edit
      ansible.netcommon.netconf_config: {target: "{{ target }}", content: "{{ open }}<banner>Ansible &amp; co</banner>{{ close }}"}
    - name: bad edit # without a target it may go to the gateway's candidate, which words errors itself
      ansible.netcommon.netconf_config: {target: "{{ target }}", content: "{{ open }}<vlan>0</vlan>{{ close }}"}
    - name: check mode
      ansible.netcommon.netconf_config: {content: "{{ open }}<hostname>checked</hostname>{{ close }}"}
      check_mode: true
    - name: running
      ansible.netcommon.netconf_get: {source: running, lock: always}
    - name: state
      ansible.netcommon.netconf_get: {filter: '<router xmlns="{{ ns }}"><ports/></router>'}
