package operate_test

import (
	"io"
	"os"
	"path/filepath"
	"strings"

	"ncgw/internal/control"
	"ncgw/shadow"
	"ncgw/test/lab"
	"ncgw/txidlog"
)

func (s storeSite) refusedWritesAreLogged() {
	const trace = "4bf92f3577b34da6a3ce929d0e0e4736"
	edit := func(content string) string {
		return lab.EditConfig("running", `<router xmlns="urn:ncgw:lab-router">`+content+"</router>")
	}
	admin, stale := s.Dial(s.t, "admin"), s.Status().Txid
	private := s.Dial(s.t, "operator", lab.DialOptions{Capabilities: []string{"urn:ietf:params:netconf:capability:private-candidate:1.0"}})
	private.MustOK(lab.EditConfig("candidate", storeSettings("<banner>hush-2</banner>")))
	admin.MustOK(edit("<settings><banner>hush-3</banner></settings>"))
	head := s.Status().Txid

	s.Dial(s.t, "viewer").RPC(edit("<acls><acl><name>hush-4</name></acl></acls>"),
		`xmlns:w3ctc="urn:ietf:params:xml:ns:netconf:w3ctc:1.0" w3ctc:traceparent="00-`+trace+`-00f067aa0ba902b7-01"`)
	s.Dial(s.t, "namer").RPC(edit("<ports><port><name>eth0</name><description>hush-5</description></port></ports>"))
	admin.RPC(edit("<settings><vlan>hush-6</vlan></settings>"))
	admin.RPC(storeConditioned(stale, "<hostname>hush-7</hostname>"))
	private.RPC("<commit/>")
	s.Dial(s.t, "operator").RPC("<delete-config><target><startup/></target></delete-config>")

	want := []string{
		"viewer denied edit running: user \"viewer\" (role viewer) has no write permission on device \"r1\" /lab-router:router/acls/acl[name=",
		"namer denied edit running: role namer may not ",
		"admin rejected edit running: the device answered bad-element (data-invalid) /lab-router:router/settings/vlan",
		"admin rejected edit running: a txid condition failed /lab-router:router/settings/hostname",
		"operator rejected commit: the candidate conflicts with running /lab-router:router/settings/banner",
		"operator denied delete startup: ",
	}
	var got []string
	lab.Eventually(s.t, "the refused writes to be stored", func() bool {
		got = nil
		s.readCopy(func(log *txidlog.Log) {
			for r, err := range log.Refused(txidlog.Query{}) {
				must(s.t, err)
				line := r.User + " " + string(r.Outcome) + " " + r.Operation + ": " + r.Reason
				for _, change := range r.Changes {
					line += " " + change.Path
				}
				if got = append(got, line); (r.TraceID == trace) != (r.User == "viewer") {
					s.t.Fatalf("%s has the trace %s", line, r.TraceID)
				}
			}
		})
		return len(got) >= len(want)
	})
	for i, line := range got {
		if i >= len(want) || !strings.HasPrefix(line, want[i]) || strings.Contains(line, "hush") || s.Status().Txid != head {
			s.t.Errorf("refused write %d is %s", i, line)
		}
	}
}

// readCopy lends out the log in a copy of the running gateway's store.
func (s storeSite) readCopy(read func(*txidlog.Log)) {
	content, _, err := control.CopyStore(s.t.Context(), s.DataDir(), "r1")
	must(s.t, err)
	defer content.Close()
	store, err := io.ReadAll(content)
	must(s.t, err)
	path := filepath.Join(s.Dir, "copy.db")
	must(s.t, os.WriteFile(path, store, 0o600))
	must(s.t, shadow.ReadLog(path, "r1", func(log *txidlog.Log) error {
		read(log)
		return nil
	}))
}
