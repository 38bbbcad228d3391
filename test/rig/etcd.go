package rig

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"ncgw/test/lab"
)

// EtcdOptions describe an etcd cluster on loopback.
type EtcdOptions struct {
	Members int
	// CertFile and KeyFile switch TLS on for clients, which then have to show that certificate too.
	CertFile, KeyFile string
}

// Etcd is stopped when the test ends.
type Etcd struct {
	// Addrs are those for clients, by member.
	Addrs []string

	t         testing.TB
	options   EtcdOptions
	dir       string
	peers     []string
	processes []*exec.Cmd
}

// StartEtcd returns once it has a leader.
func StartEtcd(t testing.TB, options EtcdOptions) *Etcd {
	t.Helper()
	lab.Require(t, "etcd", "etcdctl")
	e := &Etcd{t: t, options: options, dir: t.TempDir(), processes: make([]*exec.Cmd, options.Members)}
	for range options.Members {
		e.Addrs, e.peers = append(e.Addrs, lab.StableAddr(t)), append(e.peers, "http://"+lab.StableAddr(t))
	}
	t.Cleanup(func() {
		for member := range e.processes {
			e.Kill(member)
		}
	})
	for member := range e.processes {
		e.Start(member)
	}
	lab.Eventually(t, "etcd to have a leader", func() bool { return e.ctl("get", "none").Run() == nil })
	return e
}

// URLs are those for clients.
func (e *Etcd) URLs() (urls []string) {
	scheme := "http://"
	if e.options.CertFile != "" {
		scheme = "https://"
	}
	for _, addr := range e.Addrs {
		urls = append(urls, scheme+addr)
	}
	return urls
}

// Start starts a member again after Kill.
func (e *Etcd) Start(member int) {
	e.t.Helper()
	var initial []string
	for i, peer := range e.peers {
		initial = append(initial, fmt.Sprintf("m%d=%s", i, peer))
	}
	name, url, peer := fmt.Sprint("m", member), e.URLs()[member], e.peers[member]
	args := []string{
		"--name", name, "--data-dir", filepath.Join(e.dir, name), "--listen-client-urls", url, "--advertise-client-urls", url,
		"--listen-peer-urls", peer, "--initial-advertise-peer-urls", peer, "--initial-cluster", strings.Join(initial, ","),
		"--bcrypt-cost", "4",
	}
	if o := e.options; o.CertFile != "" {
		args = append(args, "--cert-file", o.CertFile, "--key-file", o.KeyFile, "--trusted-ca-file", o.CertFile, "--client-cert-auth")
	}
	process := exec.Command("etcd", args...)
	process.Env = []string{"ETCD_UNSUPPORTED_ARCH=arm64"} // and none of the caller's ETCD_ variables
	if err := process.Start(); err != nil {
		e.t.Fatal(err)
	}
	e.processes[member] = process
}

// Kill sends SIGKILL to a member that is running.
func (e *Etcd) Kill(member int) {
	if process := e.processes[member]; process != nil {
		_ = process.Process.Kill() // it may have exited
		_ = process.Wait()
		e.processes[member] = nil
	}
}

func (e *Etcd) ctl(args ...string) *exec.Cmd {
	cmd := exec.CommandContext(context.WithoutCancel(e.t.Context()), "etcdctl", args...)
	cmd.Env = []string{"ETCDCTL_API=3", "ETCDCTL_COMMAND_TIMEOUT=" + lab.Patience.String(), "ETCDCTL_ENDPOINTS=" + strings.Join(e.URLs(), ","), "HOME=" + os.TempDir()}
	if o := e.options; o.CertFile != "" {
		cmd.Env = append(cmd.Env, "ETCDCTL_CACERT="+o.CertFile, "ETCDCTL_CERT="+o.CertFile, "ETCDCTL_KEY="+o.KeyFile)
	}
	return cmd
}

// Ctl returns what etcdctl prints. It repeats a command that fails, as one does during an election.
func (e *Etcd) Ctl(args ...string) string {
	e.t.Helper()
	var out []byte
	lab.Eventually(e.t, fmt.Sprint("etcdctl to take ", args), func() bool {
		var err error
		out, err = e.ctl(args...).Output()
		return err == nil
	})
	return string(out)
}

// Leader is the member that is, while all are running.
func (e *Etcd) Leader() (leader int) {
	e.t.Helper()
	lab.Eventually(e.t, "etcd to have a leader", func() bool {
		for member, line := range strings.Split(e.Ctl("endpoint", "status"), "\n") {
			if cells := strings.Split(line, ", "); len(cells) > 4 && cells[4] == "true" {
				leader = member
				return true
			}
		}
		return false
	})
	return leader
}
