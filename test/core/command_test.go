package core_test

import (
	"encoding/json"
	"io/fs"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"ncgw/internal/simrouter"
	"ncgw/test/lab"
	"ncgw/test/rig"
)

func TestAConfigurationErrorNamesFileLineAndKey(t *testing.T) {
	t.Parallel()
	file := filepath.Join(t.TempDir(), "bad.yaml")
	must(t, os.WriteFile(file, []byte("users:\n  - {name: a, role: admin, password-env: PATH}\ndevices:\n  - name: r1\n    adress: 127.0.0.1:1\n"), 0o600))
	for _, command := range []string{"serve", "status", "log"} {
		result := rig.Run(t, command, "--config", file)
		lab.Equal(t, "exit code of "+command, result.Code, 1)
		lab.Contains(t, result.Stderr, "bad.yaml:5: devices[0].adress")
	}
}

func TestVersionAndUsage(t *testing.T) {
	t.Parallel()
	lab.Contains(t, rig.Run(t, "version").Stdout, "ncgw ", " go1.")
	result := rig.Run(t, "log", "--jsno")
	lab.Equal(t, "exit code", result.Code, 1)
	lab.Contains(t, result.Stderr, "ncgw log --help")
}

func TestTheDemoRunsToItsEnd(t *testing.T) {
	t.Parallel()
	result := rig.Run(t, "demo", "--once", "--entries", "1000")
	lab.Equal(t, "exit code, with "+result.Stderr, result.Code, 0)
	lab.Contains(t, result.Stdout, "SIMULATED", `etag="="`, "night-shift", "store commit", "Web page: https://127.0.0.1:", "ncgw rollback --device edge-")
}

func TestStatusAndTheDataDirectory(t *testing.T) {
	t.Parallel()
	// The path is too long for a socket's address.
	dataDir := filepath.Join(t.TempDir(), strings.Repeat("long name ", 12)+"end")
	must(t, os.Mkdir(dataDir, 0o755))
	router := startRouter(t, simrouter.Options{})
	gateway := rig.StartWith(t, rig.Options{YAML: "data-dir: " + dataDir, Devices: []rig.Device{rig.Simulated("r1", router.Addr())}})

	second := gateway.Run("serve")
	lab.Equal(t, "exit code of a second gateway", second.Code, 1)
	lab.Contains(t, second.Stderr, "another gateway is running")

	txid := lastRecord(gateway).Txid
	lab.Contains(t, gateway.Run("status").Stdout, gateway.Addr, "in sync", txid)
	var status struct {
		InSync  bool `json:"in-sync"`
		Devices []struct{ Name, Signal, Txid string }
	}
	must(t, json.Unmarshal([]byte(gateway.Run("status", "--json").Stdout), &status))
	lab.Equal(t, "in-sync", status.InSync, true)
	lab.Equal(t, "the device", status.Devices[0], struct{ Name, Signal, Txid string }{"r1", "events", txid})

	must(t, filepath.Walk(dataDir, func(path string, info fs.FileInfo, err error) error {
		if err == nil && info.Mode().Perm()&0o077 != 0 {
			t.Errorf("%s has the mode %v", path, info.Mode())
		}
		return err
	}))

	gateway.Kill()
	stopped := gateway.Run("status", "--json", "--wait", "100ms")
	lab.Equal(t, "exit code when stopped", stopped.Code, 1)
	lab.Contains(t, stopped.Stdout+stopped.Stderr, `"running":false`, "not running")

	squatter, err := net.Listen("tcp", gateway.Addr)
	must(t, err)
	defer squatter.Close()
	lab.Contains(t, gateway.Run("serve").Stderr, "netconf.listen", "address already in use")
}
