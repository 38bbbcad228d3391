package operate_test

import (
	"context"
	"io"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"ncgw/internal/history"
	"ncgw/test/lab"
	"ncgw/test/rig"
)

func TestWhatAProfileIgnoresIsNotRolledBack(t *testing.T) {
	t.Parallel()
	address := lab.StableAddr(t)
	options := boxOptions("one")
	options.Listen = address
	router := startBox(t, options)
	gateway := rig.Start(t, rig.Simulated("r1", address, "profile: {ignored-paths: [/box/note]}"))
	must(t, router.Edit("cli", box("<name>two</name><note>noise</note>")))
	outputOf(t, gateway, "sync")

	// Another set of modules brings a checkpoint, which holds the noise.
	router.Close()
	options.Modules, options.Config = []string{boxModule, extraModule}, box("<name>three</name><note>noise</note>")
	router = startBox(t, options)
	lab.Eventually(t, "the record after the reboot", func() bool { return len(gateway.Log()) == 3 })
	lab.Contains(t, outputOf(t, gateway, "diff", "1"), "1 difference")
	outputOf(t, gateway, "rollback", "--to", "1", "--yes")
	lab.Equal(t, "the router", router.Running().XML(), box("<name>one</name><note>noise</note>"))

	commitEdit(gateway.Dial(t, "admin"), box("<note>meant</note>"))
	outputOf(t, gateway, "rollback", "--change", "5", "--yes")
	if running := router.Running().XML(); strings.Contains(running, "meant") {
		t.Errorf("a client's write of an ignored path was not undone: %s", running)
	}
}

func TestCommandsDuringAndAfterAReload(t *testing.T) {
	t.Parallel()
	slow, quick, removed := namedRouter(t, "slow"), namedRouter(t, "quick"), namedRouter(t, "removed")
	devices := func(keys ...string) []rig.Device {
		return []rig.Device{rig.Simulated("quick", quick.Addr(), keys...), rig.Simulated("slow", slow.Addr(), keys...)}
	}
	gateway := rig.StartWith(t, rig.Options{HTTP: true, Devices: append(devices(), rig.Simulated("removed", removed.Addr()))})
	writer := gateway.Dial(t, "admin@slow")
	awaitEdit, releaseEdit := holdEdit(t, slow)
	writer.Send(writer.Envelope(renameTo("in-flight")))
	awaitEdit()

	// The store of quick stays closed while the reload waits for the write to slow.
	gateway.Configure(rig.Options{HTTP: true, Devices: devices("max-sessions: 8")})
	reload := rig.Command(t, "reload", "--config", gateway.ConfigFile)
	must(t, reload.Start())
	lab.Eventually(t, "the store to close", func() bool {
		return strings.Contains(gateway.Run("log", "--device", "quick").Stderr, "to reload or to stop; run the command again")
	})
	visitorOf(gateway, "admin").expect(t, gateway.URL+"/api/v1/log", http.StatusServiceUnavailable)
	folder := t.TempDir()
	backup, complaints := rig.Command(t, "backup", "--config", gateway.ConfigFile, filepath.Join(folder, "backup")), new(transcript)
	backup.Stderr = complaints
	must(t, backup.Start())
	lab.Eventually(t, "the backup to begin", func() bool {
		begun, _ := os.ReadDir(folder)
		return len(begun) > 0 || complaints.String() != ""
	})
	gateway.Status() // a round trip, in which the backup asks for its first store
	releaseEdit()
	must(t, reload.Wait())
	if backup.Wait() != nil {
		t.Errorf("a backup during a reload: %s", complaints)
	}
	lab.Equal(t, "the log of a removed device", numbersOf(gateway.Log("--device", "removed")), "removed-1")

	gateway.Configure(rig.Options{YAML: "log: [", Devices: devices()})
	outputOf(t, gateway, "backup", filepath.Join(folder, "backup"))
	outputOf(t, gateway, "sync")
}

func TestAnswersInOtherForms(t *testing.T) {
	t.Parallel()
	router := startBox(t, boxWithExtra("", "one", 1))
	options := rig.Options{Devices: []rig.Device{rig.Simulated("r1", router.Addr(), "secrets: [//key]")}}
	gateway := rig.StartWith(t, options)
	commitEdit(gateway.Dial(t, "admin"), box("<key>hush</key>"))

	shown := answerOf[history.Configuration](t, gateway, "show", "/box")
	lab.Equal(t, "RFC 7951", string(shown.Data)+shown.OnlyXML, `{"box:box":{"name":"one","key":"`+maskedValue+`"}}`)
	shown = answerOf[history.Configuration](t, gateway, "show")
	lab.Equal(t, "JSON of data without a schema", string(shown.Data), "")
	lab.Contains(t, shown.OnlyXML, "extra")
	lab.Contains(t, shown.XML, "<a>1</a>")

	socket := http.Client{Transport: &http.Transport{DisableKeepAlives: true, DialContext: func(ctx context.Context, _, _ string) (net.Conn, error) {
		return new(net.Dialer).DialContext(ctx, "unix", gateway.DataDir().Socket())
	}}}
	response, err := socket.Get("http://localhost/log?device=r1&show-secrets=false&trace-id=")
	must(t, err)
	defer response.Body.Close()
	lines, err := io.ReadAll(response.Body)
	must(t, err)
	lab.Contains(t, string(lines), `{"record":{"device":"r1"`, maskedValue, "}}\n{}\n")

	gateway.WriteFile("routers.csv", "name,address,username,password-file\nr2,"+lab.StableAddr(t)+",ren\xe9,password\n")
	options.YAML, options.NoWait = "inventory: routers.csv", true
	reloadWith(t, gateway, options)
	gateway.AwaitOutput("read as Windows-1252")
	gateway.Stop()
	gateway.Start()
	lab.Equal(t, "warnings after a reload and a start", strings.Count(gateway.Output(), "read as Windows-1252"), 2)
}
