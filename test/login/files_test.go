package login_test

import (
	"encoding/binary"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"unicode/utf16"

	"golang.org/x/crypto/ssh"
	"golang.org/x/crypto/ssh/knownhosts"

	"ncgw/internal/simrouter"
	"ncgw/test/lab"
	"ncgw/test/rig"
)

func inUTF16(order binary.AppendByteOrder, text string) string {
	var raw []byte
	for _, unit := range utf16.Encode([]rune(text)) {
		raw = order.AppendUint16(raw, unit)
	}
	return string(raw)
}

func TestFilesWorkHoweverTheyWereSaved(t *testing.T) {
	t.Parallel()
	crlf := func(text string) string { return strings.ReplaceAll(text, "\n", "\r\n") }
	router := rig.Simulator(t, simrouter.Options{NoGetSchema: true, Config: simrouter.GenerateConfig(10)})
	// The inner gateway is a device that takes a key.
	inner := rig.Start(t, rig.Simulated("r1", rig.Simulator(t, simrouter.Options{}).Addr()))
	read := func(path string) string {
		text, err := os.ReadFile(path)
		must(t, err)
		return string(text)
	}
	outer := rig.Start(t, rig.Simulated("r1", router.Addr()))
	files := map[string]string{
		"ncgw.yaml": "netconf: {listen: " + outer.Addr + "}\nyang-dirs: [yang]\n" +
			"users:\n  - {name: ann, role: admin, password-file: password, authorized-keys-file: user.pub}\ndevices:\n" +
			"  - {name: r1, address: " + router.Addr() + ", username: ncgw, password-file: password, known-hosts-file: known_hosts}\n" +
			"  - {name: r2, address: " + inner.Addr + ", username: admin, key-file: inner.key}\n",
		"password": rig.Password + "\n", "user.pub": read(outer.Dir + "/user.pub"), "inner.key": read(inner.KeyFile),
		"known_hosts": knownhosts.Line([]string{router.Addr()}, router.HostKey()) + "\n", "yang/sim-router.yang": simrouter.Model,
	}
	for name, save := range map[string]func(string) string{
		"BOM and CRLF": func(text string) string { return "\uFEFF" + crlf(text) + "\r\n" },
		"UTF-16LE":     func(text string) string { return inUTF16(binary.LittleEndian, "\uFEFF"+crlf(text)) },
		"UTF-16BE":     func(text string) string { return inUTF16(binary.BigEndian, "\uFEFF"+strings.TrimSpace(text)) },
	} {
		outer.Stop()
		must(t, os.RemoveAll(filepath.Join(outer.Dir, "data/devices")))
		must(t, os.RemoveAll(filepath.Join(outer.Dir, "data/yang-cache")))
		for file, text := range files {
			outer.WriteFile(file, save(text))
		}
		outer.Start()
		lab.Equal(t, name+": the key", logIn(t, outer, "127.0.0.1", "ann@r2", lab.KeyAuth(t, outer.KeyFile)), "in")
		data := lab.Dial(t, outer.Addr, "ann@r1", ssh.Password(rig.Password)).RPC(askForEtag).Data()
		lab.Equal(t, name+": an entry has an etag", data.FindElement("routes/route").SelectAttr("txid:etag") != nil, true)
	}
}

func TestASpaceAfterAPasswordIsPointedOut(t *testing.T) {
	t.Parallel()
	gateway := rig.StartWith(t, rig.Options{
		Users: []string{"{name: ann, role: viewer, password-env: SPACED}"}, Env: []string{"SPACED=secret "},
		Devices: []rig.Device{rig.Simulated("r1", rig.Simulator(t, simrouter.Options{}).Addr())},
	})
	lab.Contains(t, gateway.Output(), `ends with white space, which counts as part of it" user=ann`)
}
