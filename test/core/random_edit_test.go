package core_test

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/beevik/etree"

	"ncgw/test/lab"
	"ncgw/test/rig"
	"ncgw/txidlog"
)

var (
	editSeed  = flag.Uint64("edit-seed", 1, "seed of the random edits")
	editCount = flag.Int("edits", 70, "how many random edits each device gets")
)

// editor makes edits of lab-router, most of which a device accepts.
type editor struct{ *rand.Rand }

func (e editor) pick(choices ...string) string { return choices[e.IntN(len(choices))] }

func (e editor) operation() string {
	return e.pick("", "", ` nc:operation="replace"`, ` nc:operation="remove"`)
}

func (e editor) ace(name int, attrs string) string {
	return fmt.Sprintf("<ace%s><name>r%d</name><action>%s</action><%s><port>%d</port></%[4]s></ace>",
		attrs, name, e.pick("permit", "deny"), e.pick("tcp", "udp"), 1+e.IntN(2))
}

func (e editor) kinds(target string) []func() string {
	port := func(attrs, leaves string) string {
		return labRouter(fmt.Sprintf("<ports><port%s><name>eth%d</name><kind>lr:ethernet</kind>%s</port></ports>", attrs, e.IntN(4), leaves))
	}
	acl := func(attrs, aces string) string {
		return labRouter("<acls><acl" + attrs + "><name>acl0</name>" + aces + "</acl></acls>")
	}
	lsps := func(entries string) string {
		if target == "running" {
			return "" // netconfd dies on announcing some of these edits
		}
		return `<mpls xmlns="` + lab.Namespace + `"><lsps>` + entries + "</lsps></mpls>"
	}
	return []func() string{
		func() string {
			return settings("<mpls-enabled>1</mpls-enabled>") + port("", "<mpls><label>+016</label></mpls>") + lsps("<lsp><id>7</id><label>70</label></lsp>")
		},
		func() string {
			return lsps(fmt.Sprintf("<lsp%s><id>%s%d</id></lsp>", e.operation(), e.pick("", "+", " "), 7+e.IntN(2)))
		},
		func() string {
			return port("", e.pick("<dhcp/>", "<address>192.0.2.9</address><prefix-length>+24</prefix-length>"))
		},
		func() string {
			return port(e.operation(), e.pick("<tx-power>2</tx-power>", "<mtu>+900</mtu>", "<description> padded </description>"))
		},
		func() string {
			return settings(e.pick("<mpls-enabled>0</mpls-enabled>", `<mpls-enabled nc:operation="remove"/>`))
		},
		func() string { return acl("", e.ace(1+e.IntN(12), e.operation())) },
		func() string {
			return acl("", e.ace(20+e.IntN(9), ` xmlns:yang="urn:ietf:params:xml:ns:yang:1" yang:insert="first"`))
		},
		func() (aces string) {
			for _, name := range e.Perm(12) {
				aces += e.ace(name+1, "")
			}
			return acl(` nc:operation="replace"`, aces)
		},
		func() string {
			return settings(fmt.Sprintf("<%s%s>%s</%[1]s>", e.pick("dns-server", "tag"), e.pick("", ` nc:operation="remove"`), e.pick("192.0.2.53", "192.0.2.1")))
		},
		func() string {
			return settings(e.pick("<flags>gamma alpha</flags>", "<hostname>lab</hostname>", "<ssh"+e.operation()+"/>"))
		},
		func() string {
			prefix := e.pick("10.0.0.1/32", "10.0.0.2/32", "2001:DB8::/32", "2001:db8::/32")
			return labRouter(fmt.Sprintf("<routes><route%s><vrf>%s</vrf><prefix>%s</prefix><metric>%d</metric></route></routes>",
				e.operation(), e.pick("default", " default ", `a&amp;"b"`), prefix, 1+e.IntN(3)))
		},
		func() string {
			return labRouter(`<routes><route><vrf>default</vrf><prefix>10.0.0.3/32</prefix><description nc:operation="remove"/></route></routes>`)
		},
		func() string {
			return lsps(`<lsp nc:operation="remove"><id>7</id></lsp><lsp nc:operation="remove"><id>8</id></lsp>`)
		},
	}
}

// A version is what a versioned node held under an etag.
type version struct{ etag, content string }

// versions indexes the versioned nodes of a reply by path.
func versions(data *etree.Element) map[string]version {
	index := map[string]version{}
	var walk func(path string, element *etree.Element) string
	walk = func(path string, element *etree.Element) string {
		for _, key := range keysOf(element) {
			path += "[" + key.Text() + "]"
		}
		held := element.Tag + "=" + strings.TrimSpace(element.Text())
		members := map[string]string{} // printed in the order of their names
		for _, child := range element.ChildElements() {
			members[child.Tag] += walk(path+"/"+child.Tag, child)
		}
		if held += fmt.Sprint(members); etagOf(element) != "" && element.ChildElements() != nil {
			index[path] = version{etagOf(element), held}
		}
		return held
	}
	walk("", data)
	return index
}

// checkEtags insists that exactly the nodes with a change at or below them bear a new etag, and returns it.
func checkEtags(t *testing.T, edit string, before, after map[string]version) (moved string) {
	t.Helper()
	if after[""].content != before[""].content {
		if moved = after[""].etag; moved == before[""].etag {
			t.Fatalf("%s: the root kept its etag", edit)
		}
	}
	for path, now := range after {
		want := moved
		if before[path].content == now.content {
			want = before[path].etag
		}
		if now.etag != want {
			t.Fatalf("%s: %s has the etag %s, want %s", edit, path, now.etag, want)
		}
	}
	return moved
}

func TestTheShadowFollowsRandomEdits(t *testing.T) {
	t.Parallel()
	for _, target := range []string{"candidate", "running"} {
		t.Run(target, func(t *testing.T) {
			t.Parallel()
			device := lab.Start(t, lab.Options{Entries: 100, WritableRunning: target == "running", Modules: labModules})
			gateway := rig.Start(t, rig.Netconfd("r1", device))
			direct, client := device.Dial(t), gateway.Dial(t, "operator")
			e := editor{rand.New(rand.NewPCG(*editSeed, 0))}
			kinds, before := e.kinds(target), versions(readShadow(client).Data())
			want := []txidlog.Record{{Txid: before[""].etag, Source: txidlog.Initial, Attribution: txidlog.Inferred}}
			fullReads, lastFullRead := 0, gateway.Status().LastFullRead

			for step := range *editCount {
				// The first edits come in an order that is sure to make a when false.
				kind := step
				if step >= len(kinds) {
					kind = e.IntN(len(kinds))
				}
				edit, way := kinds[kind](), e.pick("out of band", "locked", "unlocked")
				writer, record := client, txidlog.Record{Source: txidlog.Netconf, Author: txidlog.Author{User: "operator"}}
				switch way {
				case "out of band":
					writer, record.Source, record.User, record.Attribution = direct, txidlog.OutOfBand, device.User, txidlog.Exact
				case "locked":
					client.MustOK(lock("running"))
					record.Attribution = txidlog.Exact
				}
				if writer.RPC(lab.EditConfig(target, edit)); target == "candidate" && !writer.RPC(commit).OK() {
					writer.MustOK(discard)
				}
				shadow, truth := readShadow(client), content(direct.RPC(getAll).Data())
				if way == "locked" {
					client.MustOK(unlock("running"))
				}
				if way == "out of band" && content(shadow.Data()) != truth {
					lab.Eventually(t, "the event of "+edit, func() bool { return gateway.Status().Txid != before[""].etag })
					shadow = readShadow(client)
				}
				edit = fmt.Sprintf("step %d, %s: %s", step, way, edit)
				sameText(t, edit, truth, content(shadow.Data()))
				after := versions(shadow.Data())
				if record.Txid = checkEtags(t, edit, before, after); record.Txid != "" {
					want = append(want, record)
					if at := gateway.Status().LastFullRead; !at.Equal(lastFullRead) {
						fullReads++
					}
				}
				before, lastFullRead = after, gateway.Status().LastFullRead
			}

			got := gateway.Log()
			if len(got) != len(want) {
				t.Fatalf("%d records for %d changes:\n%s", len(got), len(want), authors(got))
			}
			for i := range want {
				if lab.Equal(t, "txid", got[i].Txid, want[i].Txid); want[i].Attribution == "" {
					want[i].Attribution = got[i].Attribution // without a lock, it depends on how soon the event came
				}
			}
			sameText(t, "the log", authors(want), authors(got))
			if t.Logf("%d changes, %d of them read whole", len(want), fullReads); len(want) < *editCount/3 || fullReads > len(want)/2 {
				t.Error("too few edits changed anything, or too few reads were scoped")
			}
		})
	}
}
