package login_test

import (
	"strings"
	"sync/atomic"
	"testing"

	"ncgw/internal/netconf"
	"ncgw/internal/simrouter"
	"ncgw/test/lab"
	"ncgw/test/rig"
)

const (
	clerkRole = `
roles:
  - name: clerk
    devices: ["*"]
    operations: [read, write]
    read-default: permit
    rules:
      - {path: /sim-router:system/contact, action: permit}
`
	clerkLogin = "pass-through: {role: clerk, users: [ann], read-shadow: true}"
	hostname   = "<hostname>r1</hostname>"
)

func copyConfig(source, target string) string {
	return "<copy-config><target>" + target + "</target><source>" + source + "</source></copy-config>"
}

func data(leaves string) simrouter.Fault {
	return simrouter.Fault{Body: "<data><system" + sim + ">" + leaves + "</system></data>"}
}

// startClerks gives the router a startup datastore that takes any request. Its hook comes first.
func startClerks(t *testing.T, options simrouter.Options, hook func(simrouter.Call) simrouter.Fault, keys ...string) (*simrouter.Router, *rig.Gateway) {
	t.Parallel()
	options.Config, options.ExtraCapabilities = "<system"+sim+">"+hostname+"</system>", []string{netconf.CapStartup}
	options.Authenticate = func(_, password string) bool { return password == ownPassword }
	router := rig.Simulator(t, options)
	router.SetHook(func(call simrouter.Call) simrouter.Fault {
		switch fault := hook(call); {
		case fault != simrouter.Fault{} || !strings.Contains(string(call.Request.Raw), "<startup"):
			return fault
		case call.Operation == "get-config":
			return data(hostname)
		}
		return simrouter.Fault{Body: "<ok/>"}
	})
	return router, rig.StartWith(t, rig.Options{YAML: clerkRole, Roles: []string{"clerk"}, Devices: []rig.Device{rig.Simulated("r1", router.Addr(), keys...)}})
}

func noFault(simrouter.Call) simrouter.Fault { return simrouter.Fault{} }

func TestWritesAreJudgedByMoreThanThePassThroughAccountReads(t *testing.T) {
	_, gateway := startClerks(t, simrouter.Options{}, func(call simrouter.Call) simrouter.Fault {
		if call.User == "ann" && call.Operation == "get-config" {
			return data(hostname)
		}
		return simrouter.Fault{}
	}, clerkLogin)
	admin, ann := gateway.Dial(t, "admin"), dialOwn(t, gateway, "ann")

	admin.MustOK(lab.EditConfig("candidate", system("location", classified)))
	for _, request := range []string{"<discard-changes/>", commit, copyConfig("<startup/>", "<running/>"), copyConfig("<candidate/>", "<startup/>")} {
		refused(t, ann.RPC(request), "access-denied")
	}
	admin.MustOK(commit)

	// What her account cannot read is not taken for something that she deletes.
	ann.MustOK(lab.EditConfig("candidate", system("contact", "ann")))
	ann.MustOK(commit)
	ann.MustOK(copyConfig("<running/>", "<startup/>"))
}

func TestAPassThroughUsersViewOfStartupBecomesNoCandidate(t *testing.T) {
	_, gateway := startClerks(t, simrouter.Options{}, noFault, "pass-through: {role: admin, users: [ann], read-shadow: true}")
	request := copyConfig("<startup/>", "<candidate/>")
	refused(t, dialOwn(t, gateway, "ann", private).RPC(request), "operation-not-supported")
	gateway.Dial(t, "admin", private).MustOK(request)
}

func TestARestrictedRoleCopiesOnlyBetweenConventionalDatastores(t *testing.T) {
	_, gateway := startClerks(t, simrouter.Options{}, noFault, "sync: {signal: none}")
	const intended = "<datastore" + nmda + ">ds:intended</datastore>"
	clerk := gateway.Dial(t, "clerk")
	refused(t, clerk.RPC(copyConfig(intended, "<running/>")), "access-denied")
	refused(t, clerk.RPC(copyConfig("<running/>", intended)), "access-denied")
}

func TestACopyOfTheSharedCandidateIsJudgedAsItIsSent(t *testing.T) {
	var asked, free atomic.Bool
	_, gateway := startClerks(t, simrouter.Options{WritableRunning: true}, func(call simrouter.Call) simrouter.Fault {
		if call.Operation != "lock" || free.Load() {
			return simrouter.Fault{}
		}
		asked.Store(true)
		return simrouter.Fault{Error: netconf.Errorf(netconf.Protocol, netconf.LockDenied, "taken")}
	})
	admin, clerk := gateway.Dial(t, "admin"), gateway.Dial(t, "clerk")
	admin.MustOK(lab.EditConfig("candidate", system("location", classified)))
	clerk.Send(clerk.Envelope(copyConfig("<candidate/>", "<startup/>")))
	lab.Eventually(t, "the copy to wait for its lock", asked.Load)
	admin.MustOK("<discard-changes/>")
	free.Store(true)
	refused(t, clerk.Receive(), "access-denied")
}

func TestACommitOfAVendorsPrivateCandidateLeavesOthersConditions(t *testing.T) {
	t.Parallel()
	own := []string{"urn:nokia.com:nc:pc"}
	router := rig.Simulator(t, simrouter.Options{ExtraCapabilities: own, Config: system("contact", "first")})
	gateway := rig.Start(t, rig.Simulated("r1", router.Addr()))
	admin := gateway.Dial(t, "admin")
	etag := admin.RPC(askForEtag).Data().SelectAttrValue("txid:etag", "")
	admin.MustOK(lab.EditConfig("candidate", "<system"+sim+txidPrefix+` txid:etag="`+etag+`"><contact>admin</contact></system>`))

	router.SetHook(func(call simrouter.Call) simrouter.Fault {
		if call.Operation == "commit" {
			return simrouter.Fault{Body: "<ok/>"} // the shared candidate has no part in it
		}
		return simrouter.Fault{}
	})
	gateway.Dial(t, "operator", lab.DialOptions{Capabilities: own}).MustOK(commit)
	router.SetHook(nil)
	must(t, router.Edit("cli", system("contact", "cli")))
	refused(t, admin.RPC(commit), "operation-failed", "mismatch")
}

func TestWhatTheDeviceTellsTheGatewayReachesNoPassThroughUser(t *testing.T) {
	var failing atomic.Bool
	_, gateway := startClerks(t, simrouter.Options{WritableRunning: true}, func(call simrouter.Call) simrouter.Fault {
		if call.User == "ncgw" && call.Operation == "get-config" && failing.Load() {
			return simrouter.Fault{Error: netconf.Errorf(netconf.Application, netconf.OperationFailed, "cannot render %s", classified)}
		}
		return simrouter.Fault{}
	}, "pass-through: {role: admin, users: [ann]}")
	failing.Store(true)
	reply := dialOwn(t, gateway, "ann").RPC(lab.EditConfig("running", system("contact", "ann")))
	refused(t, reply, "operation-failed", "out-of-sync")
	lab.Lacks(t, reply.Raw, classified)
}

func TestSecretsAreMaskedInAConfigurationGivenAsText(t *testing.T) {
	t.Parallel()
	router := rig.Simulator(t, simrouter.Options{Config: system("location", classified)})
	router.SetHook(func(call simrouter.Call) simrouter.Fault {
		if len(call.Request.Operation.Attrs) == 0 {
			return simrouter.Fault{}
		}
		return simrouter.Fault{Body: "<data><configuration-text>system { location " + classified + "; }</configuration-text></data>"}
	})
	gateway := rig.Start(t, rig.Simulated("r1", router.Addr(), "secrets: [/system/location]"))
	const asText = `<get-config format="text"><source><running/></source></get-config>`
	lab.Contains(t, gateway.Dial(t, "viewer").RPC(asText).Raw, "system { location ***ncgw-masked***; }")
	lab.Contains(t, gateway.Dial(t, "admin").RPC(asText).Raw, classified)
}
