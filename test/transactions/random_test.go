package transactions_test

import (
	"fmt"
	"math/rand/v2"
	"testing"
)

// randomEdit returns an edit that keeps the configuration valid, but may name what is not there.
func randomEdit(r *rand.Rand) string {
	pick := func(choices ...string) string { return choices[r.IntN(len(choices))] }
	const removed = ` nc:operation="remove"`
	// Setting a leaf to its default is left out: netconfd ignores that in a new entry.
	leaf := func(name string, texts ...string) string {
		return "<" + name + pick("", "", removed) + ">" + pick(texts...) + "</" + name + ">"
	}
	name := func() string { return pick("a", "b", "c", "d", "e") }
	server := func() string { return "192.0.2." + pick("1", "2", "3", "4") }
	place := func(anchor string) string {
		return pick("", insertedFirst, ` yang:insert="last"`, ` yang:insert="`+pick("before", "after")+`" `+anchor)
	}
	ethernet := func(content string) string {
		return port(pick("eth0", "eth1", "eth2"), pick("", "", "", ` nc:operation="replace"`, removed), "<kind>lr:ethernet</kind>"+content)
	}
	return pick(
		settings(leaf("banner", "x &lt; y", "é")),
		settings(leaf("flags", "alpha", "beta gamma", "alpha gamma")),
		settings(leaf("tag", "a", "b", "c")+leaf("vlan", "2", "10")),
		settings(pick("<ssh/>", "<ssh"+removed+"/>", "<ssh>"+leaf("port", "830", "2022")+"</ssh>")),
		settings("<dns-server"+pick(place(`yang:value="`+server()+`"`), removed)+">"+server()+"</dns-server>"),
		acl(ace(name(), pick(place(`yang:key="[lr:name='`+name()+`']"`), place(`yang:key="[lr:name='a']"`), removed))),
		acl("<ace><name>"+name()+"</name><action>deny</action>"+pick("<tcp><port>80</port></tcp>", "<udp><port>53</port></udp>", leaf("log", ""))+"</ace>"),
		ethernet(leaf("mtu", "900", "9000")+leaf("speed", "100", "1000")+leaf("shutdown", "")),
		ethernet(pick("<dhcp/>", "<address>192.0.2.7</address>", "<mpls>"+leaf("label", "20", "21")+"</mpls>")),
		lsps("<lsp"+pick("", removed)+"><id>"+pick("1", "2", "3")+"</id></lsp>"),
	)
}

func TestRandomPrivateCommits(t *testing.T) {
	play(t, netconfds, []scenario{{"the device equals the candidate", func(b *bench) {
		sessions, changed := []session{b.private(), b.private()}, 0
		const rounds = 60
		for seed := range uint64(rounds) {
			r := rand.New(rand.NewPCG(seed, 7))
			s, before := sessions[r.IntN(2)], b.direct.config("running")
			var edits []string
			for range 1 + r.IntN(8) {
				edits = append(edits, randomEdit(r))
				if tag := s.RPC(editConfig("candidate", "", edits[len(edits)-1])).ErrorTag(); tag != "" && tag != "bad-attribute" {
					b.Fatalf("seed %d: %s for %s", seed, tag, edits)
				}
			}
			s.MustOK(update("prefer-candidate"))
			want, reply := s.config("candidate"), s.RPC(commit)
			if !reply.OK() {
				b.Fatalf("seed %d: %s for %s", seed, reply, edits)
			}
			b.same(fmt.Sprint("running after seed ", seed, edits), b.direct.config("running"), want)
			b.same("the gateway's running", s.config("running"), want)
			if want != before {
				changed++
			}
		}
		if changed < rounds/2 {
			b.Errorf("only %d commits changed anything", changed)
		}
	}}})
}
