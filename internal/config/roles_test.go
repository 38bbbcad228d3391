package config

import (
	"reflect"
	"strings"
	"testing"

	"ncgw/policy"
)

const oneRole = "roles:\n  - name: Ports\n    devices: ['r*']\n    operations: [read, write]\n"

func TestRoles(t *testing.T) {
	enterSite(t)
	config := mustLoad(t, strings.Replace(minimal, "admin", "ports", 1)+"    secrets: [//key, /m:a/b]\n"+oneRole+`    write-default: permit
    show-secrets: true
    rules:
      - {path: "/m:a[k='v']", action: deny}
      - {path: /, access: [read, delete], action: permit}
      - {path: /m:b, access: [write], action: deny}
`)
	want := []policy.RoleDefinition{{
		Name: "Ports", Devices: []string{"r*"}, Actions: []policy.Action{policy.Read, policy.Write}, WriteByDefault: true, ShowSecrets: true,
		Rules: []policy.Rule{
			{Path: "/m:a[k='v']", Access: policy.AllData}, {Path: "/", Access: policy.ReadData | policy.DeleteData, Permit: true},
			{Path: "/m:b", Access: policy.AllData &^ policy.ReadData},
		},
	}}
	if !reflect.DeepEqual(config.Roles, want) || config.Users[0].Role != "Ports" || !reflect.DeepEqual(config.Devices[0].Secrets, []string{"//key", "/m:a/b"}) {
		t.Errorf("%+v, %v, %q", config.Roles, config.Users, config.Devices[0].Secrets)
	}
}

func TestBadRoles(t *testing.T) {
	enterSite(t)
	const reads = oneRole + "    read-default: permit\n"
	for text, want := range map[string]string{
		oneRole: "11: roles[0]: it would see nothing",
		strings.Replace(reads, "Ports", "Admin", 1):                   "11: roles[0].name: another role has this name",
		reads + strings.TrimPrefix(reads, "roles:\n"):                 "15: roles[1].name: another role has this name",
		strings.Replace(reads, "write", "reboot", 1):                  "13: roles[0].operations[1]: expected one of administer,",
		reads + "    rules: [{path: /system, action: deny}]\n":        "15: roles[0].rules[0].path: the first step needs the name of its module",
		reads + "    rules: [{path: /m:a}]\n":                         "15: roles[0].rules[0].action: missing",
		reads + "    rules: [{path: /m:a, access: [], action: deny}]": "rule 1: it needs some of",
		"    secrets: [password]\n":                                   "10: devices[0].secrets[0]: expected /NAME",
	} {
		_, err := load(t, minimal+text)
		wantError(t, err, want)
	}
}
