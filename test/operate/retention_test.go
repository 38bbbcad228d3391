package operate_test

import (
	"fmt"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"ncgw/internal/simrouter"
	"ncgw/test/lab"
	"ncgw/test/rig"
)

func TestRetentionAndBackupsBesideAWriter(t *testing.T) {
	t.Parallel()
	router := rig.Simulator(t, simrouter.Options{WritableRunning: true})
	s := storeSite{Gateway: rig.Start(t, rig.Simulated("r1", router.Addr(), "retention: {max-size: 4KiB}")), t: t}
	client := s.Dial(t, "admin")
	const txid = ` xmlns:txid="urn:ietf:params:xml:ns:netconf:txid:1.0" txid:`
	edit := func(attribute, content string) string {
		return lab.EditConfig("running", `<system xmlns="`+simrouter.Namespace+`"`+attribute+">"+content+"</system>")
	}
	client.MustOK(edit("", "<hostname>first</hostname>"))
	old := s.Status()
	lastModified := txid + `last-modified="` + old.LastChange.Format("2006-01-02T15:04:05.000000Z") + `"`

	archive := filepath.Join(s.Dir, "backup.tar.gz")
	var backingUp sync.WaitGroup
	backingUp.Go(func() {
		if said, err := rig.Command(t, "backup", archive, "--config", s.ConfigFile).CombinedOutput(); err != nil {
			t.Errorf("backup: %v\n%s", err, said)
		}
	})
	for n := range 40 {
		client.MustOK(lab.EditConfig("running", fmt.Sprintf(`<acls xmlns="%s"><acl><name>list%d</name></acl></acls>`, simrouter.Namespace, n)))
	}
	backingUp.Wait()
	lab.Eventually(t, "the log to be pruned", func() bool {
		// The command fails if a record is pruned while it runs.
		log := s.Run("log", "--json")
		first, _, _ := strings.Cut(log.Stdout, "\n")
		return log.Code == 0 && strings.Count(log.Stdout, "\n") < 20 && strings.Contains(first, `"txid":"`+s.Status().OldestTxid+`"`)
	})
	if status := s.Status(); status.StoreSize == 0 || !strings.HasSuffix(status.Txid, "-42") {
		t.Errorf("the status is %+v", status)
	}
	list := client.RPC(`<get><filter><external-transactions-id xmlns="urn:ietf:params:xml:ns:yang:ietf-external-transaction-id"/></filter></get>`)
	if !strings.Contains(list.Raw, ">"+s.Status().Txid+"<") || strings.Contains(list.Raw, ">"+old.Txid+"<") {
		t.Errorf("the change list is %s", list)
	}

	// The txids of a pruned record hold as long as the node is unchanged, and no longer.
	for _, holds := range []bool{true, false} {
		for _, condition := range []string{txid + `etag="` + old.Txid + `"`, lastModified} {
			if reply := client.RPC(edit(condition, "<hostname>first</hostname>")); reply.OK() != holds {
				t.Errorf("%s gives %s", condition, reply)
			}
		}
		client.MustOK(edit("", "<hostname>second</hostname>"))
	}
	s.expect(0, "verify", "same as the device")
	router.Close()
	s.expect(1, "sync", "failed", "ncgw probe")
	s.expect(1, "verify", "not compared", "not checked in full")
	s.Stop()
	s.expect(0, "restore "+archive, "before-restore-")
	s.expect(0, "verify")
}
