package config

import (
	"fmt"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

func wantError(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), secret) {
		t.Errorf("got  %v\nwant %s", err, want)
	}
}

func aliasBomb() string {
	text := "a0: &a0 [x, x]\n"
	for i := 1; i < 40; i++ {
		text += fmt.Sprintf("a%d: &a%[1]d [*a%d, *a%[2]d]\n", i, i-1)
	}
	return text
}

var badFiles = []struct{ text, want string }{
	{"", "1: the file is empty"},
	{"# nothing yet\n---\n", "1: the file is empty"},
	{secret, "1: expected keys with values, found a single value"},
	{minimal + "---\nlog: {}\n", "11: near log: a second YAML document"},
	{minimal + "---\n---\nlog: {}\n", "12: near log: a second YAML document"},
	{minimal + "log:\n\tlevel: info\n", "11: near level: indented with a tab"},
	{minimal + "log:\n\u00a0\u00a0level: info\n", "11: …: unknown key; it holds a no-break space"},
	{"data-dir:\u00a0data\n" + minimal, "1: near data-dir: invalid YAML: a no-break space"},
	{"```yaml\n" + minimal, "1: invalid YAML: remove the Markdown fence"},
	{minimal + "data-dir: caf\xe9\n", "10: near data-dir: not UTF-8 text"},
	{minimal + "    password: \"" + secret + "\n", "10: near password: invalid YAML"},
	{minimal + "    password: @" + secret + "\n", "10: near password: invalid YAML: a value starts with a special character"},
	{minimal + "    password: *" + secret + "\n", "10: devices[0].password: this alias has no complete anchor"},
	{minimal + "    password: !" + secret + " x\n", "10: devices[0].password: YAML tags are not supported"},
	{minimal + "    listen: [::1]:8831\n", "10: near listen: invalid YAML: put an IPv6 address in quotes"},
	{minimal + "log: " + strings.Repeat("[", 10000), "10: near log: nested too deeply"},
	{strings.Repeat("- ", 10000), "1: nested too deeply"},
	{strings.Repeat("k", 1000) + ": 1", "1: a key is too long"},
	{aliasBomb(), "18: a17[0]: aliases expand to more than"},
	{"log: &loop {<<: *loop}", "1: log.<<: this alias has no complete anchor"},
	{"log: {<<: [x]}", "1: log.<<: expected keys with values to merge"},

	{minimal + "    max-sessions: 1\n", "10: devices[0].max-sessions: expected a number from 2 to 4096"},
	{edited("address", "adress"), `7: devices[0].adress: unknown key; did you mean "address"?`},
	{minimal + "log: {colour: red}", "10: log.colour: unknown key; the keys here are format, level"},
	{minimal + "log:\n  password:" + secret + ": x", "11: log.password…: unknown key; a space must follow the colon"},
	{edited("password-file: nms.secret", "password: "+secret), "4: users[0].password: unknown key; passwords are kept out of this file; use password-file, password-env or password-hash"},
	{minimal + "    password: " + secret, "10: devices[0].password: unknown key; passwords are kept out"},
	{minimal + "    name: r2\n", "10: devices[0].name: duplicate key; it is first set on line 6"},
	{minimal + "http:\n  listen: 127.0.0.1:8830\n", "11: http.listen: 127.0.0.1:8830 is already taken"},
	{minimal + "http: {cert-file: a.pem}\n", "10: http: cert-file and key-file go together"},
	{minimal + "http: {trace-url: 'javascript:{trace-id}'}\n", "10: http.trace-url: expected an http or https URL"},
	{minimal + "cluster: {node: a}\n", "10: cluster.etcd: missing"},
	{minimal + "cluster: {node: a/b}\n", "10: cluster.node: expected at most 64"},
	{minimal + "cluster: {etcd: ['127.0.0.1:2379']}\n", "10: cluster.etcd[0]: expected the http or https URL"},
	{minimal + "cluster: {etcd: ['http://a:1,http://b:1']}\n", "10: cluster.etcd[0]: expected the http or https URL"},
	{minimal + "cluster: {etcd: ['http://u:p@a']}\n", "10: cluster.etcd[0]: must not hold a user or password"},
	{minimal + "cluster: {etcd: ['https://a', 'http://b']}\n", "10: cluster.etcd[1]: use either http or https"},
	{minimal + "cluster: {lease: 1s}\n", "10: cluster.lease: must be whole seconds from 2s to 20s"},
	{minimal + "cluster: {peer-address: '0.0.0.0:1'}\n", "10: cluster.peer-address: expected a HOST:PORT that other machines can reach"},
	{minimal + "cluster: {node: a, etcd: [], peer-listen: 'a:1', secret-file: s}\n", "10: cluster.etcd: name at least one"},
	{minimal + "cluster: {node: a, etcd: ['http://a'], peer-listen: ':1', secret-file: s}\n", "10: cluster.peer-address: missing"},
	{minimal + "cluster: {node: a, etcd: ['http://a'], peer-listen: 'a:1', secret-file: s, etcd-tls: {}}\n", "10: cluster.etcd-tls: has no effect"},
	{minimal + "cluster: {node: a, etcd: ['http://a'], peer-listen: 'a:1', secret-file: s}\n", "10: cluster.secret-file: "},

	{minimal + "yang-dirs: yang\n", "10: yang-dirs: expected a list, found a single value"},
	{minimal + "netconf: 8830\n", "10: netconf: expected keys with values"},
	{minimal + "data-dir: [a]\n", "10: data-dir: expected a single value, found a list"},
	{minimal + "data-dir:\n", "10: data-dir: has no value"},
	{minimal + "data-dir: ~/data\n", "10: data-dir: ~ and $VARIABLES are not expanded"},
	{minimal + "yang-dirs:\n  - yang\n  - absent\n", "12: yang-dirs[1]: "},
	{minimal + "yang-dirs: [r1.key]\n", "10: yang-dirs[0]: "},
	{minimal + "limits: {max-depth: 257}", "10: limits.max-depth: expected a whole number from 1 to 256"},
	{minimal + "limits: {max-sessions: 0}", "10: limits.max-sessions: expected a whole number"},
	{minimal + "limits: {tree-memory: 64M}", "10: limits.tree-memory: expected a size"},
	{minimal + "limits: {tree-memory: 64}", "10: limits.tree-memory: must be from 1KiB"},
	{minimal + "limits: {tree-memory: 99999999999GiB}", "10: limits.tree-memory: must be from 1KiB"},
	{minimal + "limits: {login-timeout: 30}", "10: limits.login-timeout: expected a duration"},
	{minimal + "limits: {send-timeout: 0}", "10: limits.send-timeout: must be longer than 0"},
	{minimal + "    sync: {max-staleness: -1s}", "10: devices[0].sync.max-staleness: expected a duration"},
	{minimal + "    sync: {serve-stale: maybe}", "10: devices[0].sync.serve-stale: expected true or false"},
	{minimal + "telemetry: {otlp-endpoint: collector}", "10: telemetry.otlp-endpoint: expected an http or https URL"},
	{minimal + "telemetry:\n  otlp-endpoint: http://a:" + secret + "@collector.example", "11: telemetry.otlp-endpoint: must not hold"},

	{minimal + "netconf: {listen: 8830}", "10: netconf.listen: expected HOST:PORT"},
	{minimal + "    listen: 127.0.0.1:8830\n", "10: devices[0].listen: 127.0.0.1:8830 is already taken by netconf.listen, which defaults"},
	{minimal + "    listen: 127.0.0.1:9\nnetconf:\n  listen: :9\n", "12: netconf.listen: :9 is already taken by devices[0].listen on line 10"},
	{edited("192.0.2.1", "192.0.2.1:0"), "7: devices[0].address: expected HOST or HOST:PORT"},
	{edited("192.0.2.1", "192.0.2.256"), "7: devices[0].address: expected HOST or HOST:PORT"},
	{edited("192.0.2.1", "me:"+secret+"@r1"), "7: devices[0].address: expected HOST or HOST:PORT"},

	{oneDevice, "1: users: at least one user"},
	{oneUser + "devices: []\n", "5: devices: at least one device"},
	{edited("    role: admin\n", ""), "2: users[0].role: missing"},
	{edited("admin", "root"), "3: users[0].role: expected one of admin, operator, viewer"},
	{edited("nms", `"nms\u200b"`), "2: users[0].name: must not hold invisible characters"},
	{oneUser + "  - {name: nms, role: viewer, password-env: X}\n", "5: users[1].name: the name is already taken by users[0].name on line 2"},
	{edited("    password-file: nms.secret\n", ""), "2: users[0]: has no credential"},
	{oneUser + "    password-env: X\n", "5: users[0].password-env: cannot be combined with password-file"},
	{edited("-file: nms.secret", "-hash: "+secret), "4: users[0].password-hash: the password hash is not bcrypt"},
	{edited("nms.secret", secret), "4: users[0].password-file: no such file"},
	{minimal + "    password-env: " + secret, "10: devices[0].password-env: the environment variable is empty or not set"},
	{minimal + "    password-env: $X", "10: devices[0].password-env: expected the name of an environment variable"},
	{edited("r1", "../r1"), "6: devices[0].name: expected at most 64"},
	{edited("r1", strings.Repeat("r", 65)), "6: devices[0].name: expected at most 64"},
	{minimal + "  - {name: R1, address: h, username: u, key-file: r1.key}", "10: devices[1].name: the name is already taken"},
	{edited("    username: ncgw\n", ""), "6: devices[0].username: missing"},
	{edited("    key-file: r1.key\n", ""), "6: devices[0]: has no credential"},
	{edited("r1.key", "|\n      first\n      "+secret), "9: devices[0].key-file: expected a path on one line"},
}

func TestErrorsNameFileLineAndKey(t *testing.T) {
	enterSite(t)
	for _, test := range badFiles {
		_, err := load(t, test.text)
		wantError(t, err, "ncgw.yaml:"+test.want)
	}
}

func TestFileSizeLimit(t *testing.T) {
	enterSite(t)
	_, err := load(t, minimal+strings.Repeat("#", maxFileSize))
	wantError(t, err, "ncgw.yaml: larger than the limit")
}

func FuzzErrorsHaveAPosition(f *testing.F) {
	for _, seed := range badFiles {
		if len(seed.text) < 500 {
			f.Add(seed.text)
		}
	}
	path := filepath.Join(f.TempDir(), "ncgw.yaml")
	located := regexp.MustCompile(`ncgw\.yaml:[1-9][0-9]*: `)
	f.Fuzz(func(t *testing.T, text string) {
		writeFile(t, path, text)
		if _, err := DataDir(path); err != nil && !located.MatchString(err.Error()) {
			t.Error(err)
		}
	})
}
