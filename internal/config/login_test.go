package config

import (
	"reflect"
	"strings"
	"testing"

	"ncgw/policy"
)

func TestAuthoritiesReachTheirUsers(t *testing.T) {
	enterSite(t)
	writeFile(t, "ann.pub", `restrict,cert-authority,principals="noc,oncall" `+publicKey)
	writeFile(t, "revoked", "")
	const users = "users:\n  - {name: nms, role: admin}\n  - {name: ann, role: viewer, authorized-keys-file: ann.pub}\n"
	config := mustLoad(t, users+oneDevice+"login: {ca-keys-file: nms.pub, revoked-keys-file: revoked}\n")
	nms, ann := config.Users[0], config.Users[1]
	if len(nms.Authorities) != 1 || len(ann.Authorities) != 2 || len(ann.Keys) != 0 || !strings.HasSuffix(config.RevokedKeysFile, "revoked") {
		t.Fatalf("got %+v and %+v", nms.Authorities, ann.Authorities)
	}
	if got := ann.Authorities[0].Principals; !reflect.DeepEqual(got, []string{"noc", "oncall"}) {
		t.Errorf("the principals are %q", got)
	}
	for login, want := range map[string]string{
		"login: {revoked-keys-file: revoked}":                           "users[0]: has no credential",
		"login: {ca-keys-file: ann.pub}":                                "would open every user's account",
		"login: {ca-keys-file: nms.pub, revoked-keys-file: absent}":     "login.revoked-keys-file: ",
		"login: {ca-keys-file: nms.pub, revoked-keys-file: nms.secret}": "line 1 is no public key",
	} {
		_, err := load(t, users+oneDevice+login)
		wantError(t, err, want)
	}
}

func TestPassThrough(t *testing.T) {
	enterSite(t)
	config := mustLoad(t, oneDevice+"    pass-through: {role: operator, users: [ann], any-user: true, read-shadow: true}\n")
	want := policy.PassThrough{Role: policy.Operator, Users: []string{"ann"}, AnyUser: true, Except: []string{"ncgw"}, ReadShadow: true}
	if got := config.PassThrough()["r1"]; !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v", got)
	}
	for rule, want := range map[string]string{
		"{role: viewer}":                    "devices[0].pass-through: admits nobody",
		"\n      role:\u00a0viewer":         "a no-break space follows a colon",
		"{users: [ann]}":                    "pass-through.role: missing",
		"{role: nobody, users: [ann]}":      "pass-through.role: ",
		"{role: viewer, users: [ann, nms]}": "pass-through.users[1]: users[0].name on line 2 has this name",
	} {
		_, err := load(t, minimal+"    pass-through: "+rule)
		wantError(t, err, want)
	}
}
