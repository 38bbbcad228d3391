- hosts: all
  gather_facts: false
  vars:
    ports: /data/lab-router:router/ports
    described: '{"lab-router:description": "Ansible & co"}'
  tasks:
    - name: create
      ansible.netcommon.restconf_config:
        path: "{{ ports }}"
        content: '{"lab-router:port": [{"name": "eth/0", "kind": "lab-router:ethernet", "description": "new", "mtu": 9000}]}'
      register: result
      failed_when: result is not changed

    - name: change
      ansible.netcommon.restconf_config:
        path: "{{ ports }}/port=eth%2F0/description"
        method: put
        content: "{{ described | string }}"
      register: result
      failed_when: result is not changed

    - name: change nothing
      ansible.netcommon.restconf_config:
        path: "{{ ports }}/port=eth%2F0/description"
        method: patch
        content: "{{ described | string }}"
      register: result
      failed_when: result is changed or result.msg is defined

    - name: delete
      ansible.netcommon.restconf_config:
        path: "{{ ports }}/port=eth%2F0/mtu"
        method: delete
      register: result
      failed_when: result is not changed

    - name: read
      ansible.netcommon.restconf_get:
        path: "{{ ports }}"
        content: config
      register: result
      failed_when: >-
        result.response['lab-router:ports'].port != [{'name': 'eth/0', 'kind': 'lab-router:ethernet', 'description': 'Ansible & co'}]
