package login_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/crypto/bcrypt"

	"ncgw/test/lab"
	"ncgw/test/rig"
)

// addAccount restarts a lab device with a private passwd file, in which ann has ownPassword.
func addAccount(t *testing.T, device *lab.Device) {
	wrappers, _ := filepath.Glob("/usr/lib/*/libnss_wrapper.so")
	if len(wrappers) == 0 {
		lab.Require(t, "libnss-wrapper")
	}
	rewrite := func(from, to string, change func(string) string) {
		text, err := os.ReadFile(from)
		must(t, err)
		must(t, os.WriteFile(filepath.Join(device.Dir, to), []byte(change(string(text))), 0o600))
	}
	hash, err := bcrypt.GenerateFromPassword([]byte(ownPassword), bcrypt.MinCost)
	must(t, err)
	rewrite("/etc/passwd", "passwd", func(text string) string {
		_, rest, _ := strings.Cut("\n"+text, "\n"+device.User+":x:")
		rest, _, _ = strings.Cut(rest, "\n")
		return text + "ann:" + string(hash) + ":" + rest + "\n"
	})
	rewrite(device.Dir+"/sshd.conf", "sshd.conf", func(text string) string {
		return "AuthenticationMethods publickey password\nPermitRootLogin yes\nAllowUsers ann\n" + text
	})
	restart := exec.Command("bash", device.Dir+"/device", "restart", device.Dir)
	restart.Env = append(os.Environ(), "LD_PRELOAD="+wrappers[0], "NSS_WRAPPER_PASSWD="+device.Dir+"/passwd", "NSS_WRAPPER_GROUP=/etc/group")
	if output, err := restart.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
}

func TestNetconfdAppliesItsOwnAccessControl(t *testing.T) {
	t.Parallel()
	device := lab.Start(t, lab.Options{Entries: 10})
	addAccount(t, device)
	gateway := rig.Start(t, rig.Netconfd("r1", device, "pass-through: {role: admin, users: [ann]}"))
	edit := lab.EditConfig("candidate", `<router xmlns="`+lab.Namespace+`"><settings><hostname>mine</hostname></settings></router>`)
	ann := dialOwn(t, gateway, "ann")
	lab.Contains(t, ann.RPC(askForEtag).Raw, "<route>", "last-modified=")
	// The role would allow it, and so would NACM for the gateway's account.
	refused(t, ann.RPC(edit), "access-denied", "error-number")
	gateway.Dial(t, "admin").MustOK(edit)
	lab.Contains(t, device.Log(), "for ann@")
	lab.Equal(t, "a wrong password", logIn(t, gateway, "127.0.0.1", "ann", typed("wrong")...), "refused")
	var sshd []byte
	lab.Eventually(t, "sshd to log the failure, which it does after its answer", func() bool {
		sshd, _ = os.ReadFile(device.Dir + "/sshd.log")
		return strings.Contains(string(sshd), "Failed password for ann")
	})
	lab.Equal(t, "logins at sshd", strings.Count(string(sshd), "Accepted password for ann"), 1)
	lab.Equal(t, "failures at sshd", strings.Count(string(sshd), "Failed password for ann"), 1)
}
