// Package lab gives tests a real legacy NETCONF server, netconfd, and a client
// that shares no code with the gateway.
package lab

import (
	_ "embed" // the model and the scripts
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"testing"
	"time"
)

// Namespace is that of the lab-router module.
const Namespace = "urn:ncgw:lab-router"

// Patience bounds every wait. It is generous because only a failing test uses it up.
const Patience = 60 * time.Second

var (
	//go:embed lab-router.yang
	model string
	//go:embed gen-config
	configScript string
	//go:embed device
	deviceScript string
)

// Model returns the text of lab-router.yang. It imports ietf-inet-types and ietf-yang-types.
func Model() string { return model }

// Config returns a <config> element with exactly that many lab-router list entries.
func Config(t testing.TB, entries int) string {
	t.Helper()
	Require(t, "python3")
	out, err := exec.Command("python3", "-c", configScript, strconv.Itoa(entries)).CombinedOutput()
	if err != nil {
		t.Fatalf("gen-config %d: %v\n%s", entries, err, out)
	}
	return string(out)
}

var debianPackages = map[string]string{
	"netconf-subsystem": "netconfd",
	"etcd":              "etcd-server",
	"etcdctl":           "etcd-client",
	"sshd":              "openssh-server",
	"ssh":               "openssh-client",
	"ssh-keygen":        "openssh-client",
	"xmllint":           "libxml2-utils",
	"yanglint":          "libyang2-tools",
	"ncclient":          "python3-ncclient",
	"ansible-playbook":  "ansible",
}

// Require skips the test unless the programs are installed. Where the variable
// CI is set it fails instead. "ncclient" means that module in /usr/bin/python3.
func Require(t testing.TB, programs ...string) {
	t.Helper()
	var missing []string
	for _, program := range programs {
		if installed(program) {
			continue
		}
		if name, ok := debianPackages[program]; ok {
			program = name
		}
		missing = append(missing, program)
	}
	switch {
	case len(missing) == 0:
	case os.Getenv("CI") != "":
		t.Fatalf("CI is set, and these Debian packages are missing: %v", missing)
	default:
		t.Skipf("needs the Debian packages %v", missing)
	}
}

func installed(program string) bool {
	if program == "ncclient" {
		return exec.Command("/usr/bin/python3", "-c", "import ncclient").Run() == nil
	}
	if _, err := exec.LookPath(program); err == nil {
		return true
	}
	_, err := exec.LookPath(filepath.Join("/usr/sbin", program))
	return err == nil
}

// Shared returns a path under the directory "shared" beside the repository,
// which holds third-party material. It skips the test where that is absent.
func Shared(t testing.TB, relativePath string) string {
	t.Helper()
	root, err := os.Getwd()
	if err != nil {
		t.Fatal(err)
	}
	for !exists(filepath.Join(root, "go.mod")) && root != filepath.Dir(root) {
		root = filepath.Dir(root)
	}
	path := filepath.Join(root, "..", "shared", relativePath)
	if !exists(path) {
		t.Skipf("needs ../shared/%s, which is not part of the repository", relativePath)
	}
	return path
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

// Eventually waits until condition holds, and fails the test after Patience.
func Eventually(t testing.TB, what string, condition func() bool) {
	t.Helper()
	deadline := time.Now().Add(Patience)
	for pause := time.Millisecond; !condition(); pause = min(2*pause, 50*time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting for: %s", what)
		}
		time.Sleep(pause)
	}
}

// ModelWithImports returns Model and stand-ins for the two modules that it
// imports. They have only the types that it uses, without their patterns.
func ModelWithImports() []string {
	return []string{model,
		`module ietf-inet-types { namespace "urn:ietf:params:xml:ns:yang:ietf-inet-types"; prefix inet;
		   typedef port-number { type uint16; }
		   typedef ipv4-address { type string; }
		   typedef ipv6-address { type string; }
		   typedef ip-address { type union { type ipv4-address; type ipv6-address; } }
		   typedef ip-prefix { type string; } }`,
		`module ietf-yang-types { namespace "urn:ietf:params:xml:ns:yang:ietf-yang-types"; prefix yang;
		   typedef mac-address { type string; }
		   typedef counter64 { type uint64; } }`,
	}
}
