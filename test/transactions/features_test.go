package transactions_test

import (
	"testing"

	"ncgw/internal/simrouter"
	"ncgw/test/lab"
	"ncgw/test/rig"
)

func (s session) offers(want bool, capabilities ...string) {
	s.b.Helper()
	for _, capability := range capabilities {
		if s.Has(capability) != want {
			s.b.Errorf("offers %s: %v", capability, !want)
		}
	}
}

func TestFeatureSwitches(t *testing.T) {
	t.Parallel()
	txids := []string{capability + "txid:1.0", capability + "txid:etag:1.0"}
	for off, check := range map[string]func(*bench, session){
		"": func(_ *bench, s session) { s.offers(true, append(txids, capPrivate, capCandidate)...) },
		"txid: false": func(b *bench, s session) {
			s.offers(false, txids...)
			s.refused("operation-not-supported", editConfig("running", "", describe("eth0", ifEtag("x"), "no")))
			b.onDevice("//description", "first second")
			s.edit(banner("x"))
			if reply := s.MustOK("<commit>" + withEtag + "</commit>"); reply.Root.FindElement("ok[@etag]") != nil {
				b.Error(reply)
			}
		},
		"private-candidate: false": func(b *bench, s session) {
			s.offers(false, capPrivate)
			s.edit(hostname("shared"))
			b.observer.has("candidate", "//hostname", "shared")
			s.refused("operation-not-supported", update(""))
		},
		"shared-candidate: false": func(b *bench, s session) {
			s.offers(false, capPrivate, capCandidate)
			operation := editConfig("candidate", "", hostname("no"))
			s.refused(b.direct.RPC(operation).ErrorTag(), operation)
		},
		"nmda: false": func(_ *bench, s session) {
			s.refused("operation-not-supported", nmda("get-data", "running", ""))
			s.refused("operation-not-supported", editData("candidate", hostname("no")))
			s.patch(compare("running", "candidate", ""))
		},
		"compare: false": func(_ *bench, s session) {
			s.refused("operation-not-supported", compare("running", "candidate", ""))
			s.getData("running", "")
		},
	} {
		t.Run("{"+off+"}", func(t *testing.T) {
			t.Parallel()
			b := newBench(t, simRunning, "features: {"+off+"}")
			check(b, b.private())
		})
	}
}

func TestNoPrivateCandidateWithoutASchema(t *testing.T) {
	t.Parallel()
	sim := rig.Simulator(t, simrouter.Options{NoGetSchema: true, Config: simrouter.GenerateConfig(5)})
	b := &bench{T: t, gateway: rig.Start(t, rig.Simulated("r1", sim.Addr()))}
	s := b.private()
	s.offers(false, capPrivate)
	s.refused("operation-not-supported", update(""))

	// The whole configuration is then one node, which can still be conditioned.
	named := func(name, attributes string) string {
		return `<system xmlns="` + simrouter.Namespace + `"` + attributes + "><hostname>" + name + "</hostname></system>"
	}
	condition := ifEtag(s.etag("data"))
	s.commit(named("one", condition))
	s.edit(named("two", condition))
	s.mismatched(commit)
}

// With the gateway's switched off, a session gets the device's own private candidate.
func TestConditionsOnTheDevicesPrivateCandidate(t *testing.T) {
	t.Parallel()
	b := newBench(t, kind{target: "candidate", simulated: true, claims: []string{capPrivate}}, "features: {private-candidate: false}")
	s := b.private()
	s.edit(describe("eth0", ifEtag("stale"), "ours"))
	b.private().MustOK(discard)
	s.mismatched(commit)
}

func TestViewerCannotWrite(t *testing.T) {
	t.Parallel()
	b := newBench(t, simRunning)
	defer b.leftAlone()()
	s := session{b.gateway.Dial(t, "viewer", lab.DialOptions{Capabilities: []string{capPrivate}}), b}
	for _, operation := range []string{
		editConfig("candidate", "", banner("x")), editData("running", banner("x")), editData("startup", banner("x")),
		copyConfig("candidate", "running"), commit, discard, validate, deleteConfig, update(""), cancelCommit, lock("candidate"),
	} {
		s.refused("access-denied", operation)
	}
}
