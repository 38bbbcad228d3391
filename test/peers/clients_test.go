package peers_test

import (
	"encoding/json"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"ncgw/test/lab"
	"ncgw/test/rig"
)

var targets = []string{"candidate", "running"}

// twins starts a device, and a gateway in front of one just like it.
func twins(t *testing.T, target string) (*lab.Device, *rig.Gateway) {
	options := lab.Options{Entries: 6, WritableRunning: target == "running"}
	return lab.Start(t, options), rig.Start(t, rig.Netconfd("r1", lab.Start(t, options)))
}

func canonical(t *testing.T, document string) string {
	return lab.Canonical(lab.Parse(t, document).Root, lab.OrderOf("ace", "rule", "dns-server"))
}

type taskResult struct {
	Changed, Failed bool
	Msg, Stdout     string
}

func TestAnsible(t *testing.T) {
	t.Parallel()
	lab.Require(t, "ansible-playbook", "ncclient")
	dir := t.TempDir()
	host := func(way, target, address, user, keyFile string) string {
		ip, port, _ := net.SplitHostPort(address)
		return fmt.Sprintf("%s_%s target=%[2]s ansible_connection=ansible.netcommon.netconf ansible_host=%s ansible_port=%s ansible_user=%s ansible_private_key_file=%s",
			way, target, ip, port, user, keyFile)
	}
	var inventory string
	var gateways []*rig.Gateway
	for _, target := range targets {
		device, gateway := twins(t, target)
		gateways = append(gateways, gateway)
		inventory += host("direct", target, device.Addr, device.User, device.KeyFile) +
			fmt.Sprintf(" device_log=%s/netconfd.log greeted='Session %d for '\n", device.Dir, device.Dial(t).SessionID+1) +
			host("gateway", target, gateway.Addr, "admin", gateway.KeyFile) + "\n"
	}
	must(t, os.WriteFile(filepath.Join(dir, "hosts"), []byte(inventory), 0o600))
	output := runProgram(t, []string{
		"ANSIBLE_HOST_KEY_CHECKING=false", "ANSIBLE_PYTHON_INTERPRETER=/usr/bin/python3", "ANSIBLE_PIPELINING=true", "ANSIBLE_REMOTE_TMP=" + dir,
		"ANSIBLE_PERSISTENT_CONNECT_TIMEOUT=120", "ANSIBLE_PERSISTENT_COMMAND_TIMEOUT=60", "ANSIBLE_STDOUT_CALLBACK=ansible.posix.json",
	}, "ansible-playbook", "-i", filepath.Join(dir, "hosts"), "testdata/playbook.yaml")
	var run struct {
		Plays []struct {
			Tasks []struct {
				Task  struct{ Name string }
				Hosts map[string]taskResult
			}
		}
	}
	must(t, json.Unmarshal([]byte(output), &run))
	resultsOf := func(host string) map[string]taskResult {
		results := map[string]taskResult{}
		for _, task := range run.Plays[0].Tasks {
			result := task.Hosts[host]
			if result.Stdout != "" {
				result.Stdout = canonical(t, result.Stdout)
			}
			results[task.Task.Name] = result
		}
		delete(results, "settle")
		return results
	}
	for i, target := range targets {
		want := resultsOf("direct_" + target)
		if !want["edit"].Changed || want["same edit"].Changed || !want["bad edit"].Failed {
			t.Errorf("%s: the device itself gave %+v", target, want)
		}
		lab.Contains(t, want["running"].Stdout, "Ansible & co")
		lab.Contains(t, want["state"].Stdout, "eth0")
		if diff := cmp.Diff(want, resultsOf("gateway_"+target)); diff != "" {
			t.Errorf("%s (-direct +gateway):\n%s", target, diff)
		}
		lab.Contains(t, gateways[i].Run("log").Stdout, "user admin", "Ansible & co")
	}
}

func TestYangcli(t *testing.T) {
	t.Parallel()
	lab.Require(t, "yangcli")
	for _, target := range targets {
		t.Run(target, func(t *testing.T) {
			device, gateway := twins(t, target)
			want := runYangcli(t, device.Addr, device.User, device.KeyFile, device.KeyFile+".pub", target)
			got := runYangcli(t, gateway.Addr, "admin", gateway.KeyFile, filepath.Join(gateway.Dir, "user.pub"), target)
			lab.Contains(t, want, "yangcli and co", "route 1", "invalid-value")
			if difference := lab.Difference(want, got); difference != "" {
				t.Error(difference)
			}
			lab.Contains(t, gateway.Run("log").Stdout, "user admin", "yangcli and co")
		})
	}
}

var (
	// chatter is what yangcli says between replies, less its warnings about them.
	chatter = regexp.MustCompile(`(?m)^(RPC \w+ Reply \d+ for session.*|Saving .*|Warning: No distinct save.*|Script .*|)\n`)
	// liveState has clocks, counters, sessions and the gateway's modules.
	liveState = regexp.MustCompile(`(?ms)^    <(modules-state|netconf|netconf-state|proc|system-state) .*?^    </.*?\n`)
)

// runYangcli returns what it prints once it has connected.
func runYangcli(t *testing.T, address, user, keyFile, publicKeyFile, target string) string {
	invalid := filepath.Join(t.TempDir(), "invalid.xml")
	must(t, os.WriteFile(invalid, []byte(`<router xmlns="`+lab.Namespace+`"><settings><vlan>0</vlan></settings></router>`), 0o600))
	commands := []string{
		`merge /router/settings/banner value="yangcli and co"`, // this goes to a candidate wherever the hello has one
		"save",
		"get-config source=running",
		"xget-config source=running /router/routes/route[metric=11]",
		"sget /router/ports",
		"get",
		"edit-config target=" + target + " config=@" + invalid,
	}
	script := filepath.Join(t.TempDir(), "script")
	must(t, os.WriteFile(script, []byte(strings.Join(commands, "\n")+"\n"), 0o600))
	ip, port, _ := net.SplitHostPort(address)
	output := runProgram(t, nil, "yangcli", "--server="+ip, "--ncport="+port, "--user="+user, "--private-key="+keyFile, "--public-key="+publicKeyFile,
		"--display-mode=xml", "--batch-mode", "--run-script="+script)
	_, output, _ = strings.Cut(output, "Checking Server Modules")
	return liveState.ReplaceAllString(chatter.ReplaceAllString(output, ""), "")
}
