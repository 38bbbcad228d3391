package operate_test

import (
	"encoding/json"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"go.etcd.io/bbolt"

	"ncgw/internal/backup"
	"ncgw/internal/control"
	"ncgw/test/lab"
	"ncgw/test/rig"
)

// storeSite is a gateway that learns of changes on its netconfd only by reading.
type storeSite struct {
	*rig.Gateway
	t      *testing.T
	device *lab.Client
}

const storeRoles = `
roles:
  - name: namer
    devices: ["*"]
    operations: [read, write]
    read-default: permit
    rules:
      - {path: /lab-router:router/ports, action: deny}
`

func storeSettings(content string) string {
	return `<router xmlns="urn:ncgw:lab-router"><settings>` + content + "</settings></router>"
}

// expect runs a command, and checks its exit code and that it says some things.
func (s storeSite) expect(code int, command string, parts ...string) string {
	s.t.Helper()
	result := s.Run(strings.Fields(command)...)
	said := result.Stdout + result.Stderr
	for _, part := range append(parts, "") {
		if result.Code != code || !strings.Contains(said, part) || strings.Contains(said, "hush") {
			s.t.Fatalf("ncgw %s: want exit code %d, %q and no secret, got %d:\n%s", command, code, part, result.Code, said)
		}
	}
	return result.Stdout
}

func (s storeSite) rename(hostname string) (etag string) {
	client := s.Dial(s.t, "admin")
	defer client.Close()
	client.MustOK(lab.EditConfig("running", storeSettings("<hostname>"+hostname+"</hostname>")))
	return s.Status().Txid
}

func (s storeSite) tamper(change func(*bbolt.Tx) error) {
	s.t.Helper()
	db, err := bbolt.Open(s.DataDir().Store("r1"), 0o600, nil)
	must(s.t, err)
	must(s.t, errors.Join(db.Update(change), db.Close()))
}

func TestTheStoreCommands(t *testing.T) {
	t.Parallel()
	lab.Require(t, "tar", "sha256sum")
	device := lab.Start(t, lab.Options{Entries: 20, WritableRunning: true})
	gateway := rig.StartWith(t, rig.Options{YAML: storeRoles, Roles: []string{"namer"}, Devices: []rig.Device{rig.Netconfd("r1", device,
		"sync: {signal: none}", "secrets: [/lab-router:router/settings/banner, /lab-router:router/acls/acl/name]",
	)}})
	// The steps share the gateway, which outlives a subtest.
	s := storeSite{gateway, t, device.Dial(t)}
	s.verifyFindsWhatSyncTakesIn()
	s.refusedWritesAreLogged()
	archive := s.restoreForgetsLaterEtags()
	s.verifyFindsDamage(archive)
}

func (s storeSite) verifyFindsWhatSyncTakesIn() {
	s.expect(0, "verify", "ok", "same as the device")
	s.expect(0, "sync", "unchanged")
	s.expect(1, "sync --device r2", `did you mean "r1"`)
	before := s.Status().Txid
	s.device.MustOK(lab.EditConfig("running", storeSettings("<hostname>drifted</hostname><banner>hush-1</banner>")))
	s.expect(1, "verify", "2 differences", "hostname", "drifted", "banner", "ncgw sync")

	var verified control.VerifyReport
	must(s.t, json.Unmarshal([]byte(s.expect(1, "verify --json --device r1")), &verified))
	if r1 := verified.Devices[0]; verified.OK || !r1.Compared || len(r1.Differences) != 2 || len(r1.Faults) != 0 || s.Status().Txid != before {
		s.t.Fatalf("got %+v", verified)
	}
	var synced control.SyncReport
	must(s.t, json.Unmarshal([]byte(s.expect(0, "sync --json")), &synced))
	if want := (control.Synced{Device: "r1", Changed: true, Changes: 2, Previous: before, Txid: s.Status().Txid}); synced.Devices[0] != want {
		s.t.Fatalf("got %+v, want %+v", synced, want)
	}
	s.expect(0, "verify", "same as the device")
}

func (s storeSite) restoreForgetsLaterEtags() (archive string) {
	archive = filepath.Join(s.Dir, "backup.tar.gz")
	kept := s.rename("kept")
	var summary backup.Summary
	must(s.t, json.Unmarshal([]byte(s.expect(0, "backup --json "+archive)), &summary))
	if info, err := os.Stat(archive); err != nil || info.Mode().Perm() != 0o600 || info.Size() != summary.Size {
		s.t.Fatalf("the archive is %v (%v), and was reported as %+v", info, err, summary)
	}
	unpack := exec.Command("sh", "-c", `tar -xzf "$0" && sha256sum -c SHA256SUMS`, archive)
	unpack.Dir = s.t.TempDir()
	if said, err := unpack.CombinedOutput(); err != nil || !strings.Contains(string(said), "cursor.key: OK") || !strings.Contains(string(said), "yang-cache/") {
		s.t.Fatalf("tar and sha256sum: %v\n%s", err, said)
	}
	s.expect(1, "backup "+s.ConfigFile, "is not a backup")
	forgotten := s.rename("later")
	s.expect(1, "restore "+archive, "stop it")
	s.Stop()
	s.expect(1, "sync", "ncgw serve")

	hostKey, err := os.ReadFile(s.DataDir().HostKey("ed25519"))
	must(s.t, errors.Join(err, os.RemoveAll(string(s.DataDir()))))
	s.expect(0, "restore "+archive, "Restored 1 device")
	s.expect(0, "verify", "only the stores were checked")
	s.Start()
	records := s.Log()
	last := records[len(records)-1]
	if records[len(records)-2].Txid != kept || last.Txid == forgotten || last.Source != "out-of-band" || *last.Changes[0].New != "later" {
		s.t.Fatalf("after the restore the log is %+v", records)
	}
	if now, _ := os.ReadFile(s.DataDir().HostKey("ed25519")); string(now) != string(hostKey) {
		s.t.Error("the host key has changed")
	}
	client := s.Dial(s.t, "admin")
	if reply := client.RPC(storeConditioned(forgotten, "<hostname>x</hostname>")); reply.OK() {
		s.t.Error("an etag from after the backup holds")
	}
	client.MustOK(storeConditioned(last.Txid, "<hostname>x</hostname>"))
	return archive
}

func storeConditioned(etag, settings string) string {
	const txid = `xmlns:txid="urn:ietf:params:xml:ns:netconf:txid:1.0" txid:etag="`
	return lab.EditConfig("running", strings.Replace(storeSettings(settings), "<router ", "<router "+txid+etag+`" `, 1))
}

func (s storeSite) verifyFindsDamage(archive string) {
	s.Stop()
	s.expect(0, "backup "+archive, "1 device")

	// Sound records, which the log does not lead to.
	s.tamper(func(tx *bbolt.Tx) error {
		cursor := tx.Bucket([]byte("log-changes")).Cursor()
		key, _ := cursor.Last()
		_, earlier := cursor.Prev()
		return tx.Bucket([]byte("log-changes")).Put(key, earlier)
	})
	s.expect(1, "verify", "differs from what the log leads to", "settings/hostname", "ncgw restore")
	s.tamper(func(tx *bbolt.Tx) error { return tx.Bucket([]byte("tree")).Put([]byte("/"), []byte("nonsense")) })
	s.expect(1, "verify", "fails its checksum")

	store, err := os.ReadFile(s.DataDir().Store("r1"))
	must(s.t, err)
	for i := 2 * os.Getpagesize(); i < len(store); i += os.Getpagesize() {
		store[i] ^= 0x55
	}
	must(s.t, os.WriteFile(s.DataDir().Store("r1"), store, 0o600))
	s.expect(1, "verify", "r1.db", "damaged")

	var summary backup.Summary
	must(s.t, json.Unmarshal([]byte(s.expect(0, "restore --json --device r1 "+archive)), &summary))
	if aside, _ := os.ReadFile(filepath.Join(summary.SetAside, "devices", "r1.db")); string(aside) != string(store) {
		s.t.Error("the damaged store was not set aside")
	}
	s.expect(0, "verify")
}
