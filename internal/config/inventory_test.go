package config

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
)

const withInventory = oneUser + `device-defaults: {username: ncgw, key-file: r1.key}
inventory:
  file: routers.csv
  ignore-columns: [Notes, Größe, "#"]
`

func loadInventory(t *testing.T, csv string) (*Config, error) {
	writeFile(t, "routers.csv", csv)
	return load(t, withInventory)
}

func TestInventoryAsSpreadsheetsSaveIt(t *testing.T) {
	enterSite(t)
	const plain = "name,address,port,username,sync.serve-stale,Größe\nr1,192.0.2.1,,rené,true,x\n007,2001:db8::7,22,,false,\n"
	replaced := func(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(plain) }
	for form, csv := range map[string]string{
		"plain":           plain,
		"CSV UTF-8":       "\uFEFF" + replaced("\n", "\r\n"),
		"Unicode text":    must(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(replaced(",", "\t", "\n", "\r\n"))),
		"Windows-1252":    must(charmap.Windows1252.NewEncoder().String(replaced(",", ";", "true", "WAHR", "false", "FALSCH"))),
		"old Mac":         replaced("\n", "\r"),
		"sep line":        "sep=~\r\n" + replaced(",", "~"),
		"quotes":          `"` + strings.TrimSuffix(replaced(",", `","`, "\n", "\"\n\"", "x", "a \"\"b\"\",\nc"), `"`),
		"spaces":          replaced(",", " , ", "r1", "\u00a0r1\u200b", "x", `"x"`),
		"empty edges":     ",,,\n\n," + replaced("\n", ",,\n,,,,\n\n,"),
		"short rows":      replaced("false,\n", "false"),
		"headers":         replaced("username", "User Name", "name", "NAME", "sync.serve-stale", "Sync: serve_stale", "true", "TRUE", "Größe", "GRÖßE"),
		"title":           "Routers,,,\n# exported, twice\n\n" + replaced("007", "#r9,192.0.2.9\n007"),
		"two files":       replaced("007", plain[:strings.Index(plain, "r1")]+"007"),
		"decimal port":    replaced("22", "22.0"),
		"a note with a #": "Notes," + replaced("r1", "#1,r1", "007", ",007"),
	} {
		config, err := loadInventory(t, csv)
		if err != nil {
			t.Errorf("%s: %v", form, err)
		} else if got := fmt.Sprint(config.Devices); got != "[r1 (rené@192.0.2.1:830) 007 (ncgw@[2001:db8::7]:22)]" ||
			!config.Devices[0].Sync.ServeStale || config.Devices[1].Sync.ServeStale {
			t.Errorf("%s: got %s", form, got)
		}
		if warnings := Check("ncgw.yaml").Warnings; (len(warnings) > 0) != (form == "Windows-1252") {
			t.Errorf("%s: warnings = %v", form, warnings)
		}
	}
}

func TestListsAndSectionsInCells(t *testing.T) {
	enterSite(t)
	config, err := loadInventory(t, `name|address|password file|secrets|profile.ssh.ciphers|profile|profile.lists|timeouts.rpc|timeouts
r1|[::1]:22|nms.secret|//a[name='x,]y']/b; //c|aes128-cbc, 3des-cbc|junos|[{path: //l, keys: [k]}]|7s|{rpc: 1s, lock: 2s}
`)
	if err != nil {
		t.Fatal(err)
	}
	r1 := config.Devices[0]
	if p := r1.Profile.For(nil); p.Name != "junos" || !slices.Equal(p.SSH.Ciphers, []string{"aes128-cbc", "3des-cbc"}) || p.Lists[0].Keys[0] != "k" {
		t.Errorf("profile = %+v", p)
	}
	if !slices.Equal(r1.Secrets, []string{"//a[name='x,]y']/b", "//c"}) || r1.RPCTimeout != 7*time.Second || r1.LockTimeout != 2*time.Second || r1.Signer != nil {
		t.Errorf("got %q, %v, %v, %v", r1.Secrets, r1.RPCTimeout, r1.LockTimeout, r1.Signer)
	}
}

func TestNoTwoKeysShareAHeader(t *testing.T) {
	for path := range keysOf(scratchDecoder().deviceFields(new(Device)).decode) {
		if got := columnKeys()[fold(path)].path; got != path && !strings.Contains(path, "[") {
			t.Errorf("the header %s means %q", path, got)
		}
	}
}

func TestRenamedColumns(t *testing.T) {
	enterSite(t)
	const renamed = withInventory + "  columns: {name: Host, address: Mgmt IP}\n"
	writeFile(t, "routers.csv", "HOST,mgmt_ip,Address\nr1,192.0.2.1,Broadway\n")
	_, err := load(t, renamed)
	wantError(t, err, "routers.csv:1: row 1, column C: column B is address too")
	if config := mustLoad(t, strings.Replace(renamed, "Notes", "Address", 1)); config.Devices[0].Address != "192.0.2.1:830" {
		t.Errorf("got %v", config.Devices)
	}
	_, err = load(t, strings.Replace(renamed, "Mgmt IP", "IP", 1))
	wantError(t, err, "ncgw.yaml:9: inventory.columns.address: row 1 of ")
}

var badInventories = []struct{ csv, want string }{
	{"", "1: found no header row"},
	{"r1,192.0.2.1," + secret + "\n", "1: found no header row"},
	{"PK\x03\x04", "1: this is a workbook"},
	{"\uFEFFname,address\nr\xe9,h\n", "2: not UTF-8, UTF-16 or Windows-1252"},
	{"a1,h," + secret + "\nname,address\nr1,h\n", "1: row 1: has several values, but is above the header"},
	{"name,adress\n", `1: row 1, column B: unknown column "adress"; did you mean "address"?`},
	{"name,address,Owner\n", `1: row 1, column C: unknown column "Owner"; list it under inventory.ignore-columns`},
	{"name,address,Password\nr1,h," + secret, `1: row 1, column C: unknown column "Password"; passwords are kept out`},
	{"name,port\n", "1: row 1: no column is address"},
	{"name,address,NAME\n", "1: row 1, column C: column A is name too"},
	{"name,address\nr1,h," + secret, "2: row 2, column C: has a value, but no header"},
	{"name,address,notes\nr1,h,\"open\nr2,i,\n", "2: row 2, column C: a quote is not closed"},
	{"name,address,notes\nr1,h,19\" " + secret, "2: row 2, column C: a value holds a quote"},
	{"sep=;\nname;address;notes\nr1;h;\"two\nlines\"\n\nr2;10.0.0.256\n", "6: row 4, column B (address): expected HOST"},
	{"name,address\nr1,192.0.2.1/24\n", "2: row 2, column B (address): expected HOST or HOST:PORT, without a scheme or a prefix length"},
	{"name,address\nr1,\n", "2: row 2, column address: missing"},
	{"name,address,notes\n,,spare\n", "2: row 2, column name: missing"},
	{"name,address\nr1,h\nR1,i\n", "3: row 3, column A (name): the name is already taken by row 2, column A (name)"},
	{"name,address,port\nr1,h:830,22\n", "2: row 2, column C (port): the address has another port"},
	{"name,address,port\nr1,h,2.022\n", "2: row 2, column C (port): expected a whole number"},
	{"name,address,listen\nr1,h,:8830\n", "2: row 2, column C (listen): :8830 is already taken by netconf.listen"},
	{"name,address,key-file\nr1,h," + secret, "2: row 2, column C (key-file): no such file"},
	{"name,address,sync.serve-stale\nr1,h," + secret, "2: row 2, column C (sync.serve-stale): expected true or false"},
	{"name,address,sync\nr1,h,{signal: " + secret + "}", "2: row 2, column C (sync.signal): expected one of"},
	{"name,address,sync\nr1,h,{" + secret, "2: row 2, column C (sync): expected YAML"},
	{"name,address,pass-through.role\nr1,h,admin", "2: row 2, column pass-through: admits nobody"},
}

func TestInventoryErrorsNameFileRowAndColumn(t *testing.T) {
	enterSite(t)
	for _, test := range badInventories {
		_, err := loadInventory(t, test.csv)
		wantError(t, err, "routers.csv:"+test.want)
	}
	writeFile(t, "routers.csv", "name,address\nr1,h\n")
	_, err := load(t, minimal+"inventory: routers.csv\n")
	wantError(t, err, "routers.csv:2: row 2, column username: missing")
	_, err = load(t, withInventory+oneDevice)
	wantError(t, err, "already taken by devices[0].name on line 10 of ncgw.yaml")
}

func TestManyErrorsAtOnce(t *testing.T) {
	enterSite(t)
	_, err := loadInventory(t, "name,address\n"+strings.Repeat("r 1,h\n", 100))
	if lines := strings.Split(err.Error(), "\n"); len(lines) != maxErrors+1 || lines[maxErrors] != "stopped after 20 errors" {
		t.Error(err)
	}
}

func TestWhoReadsTheInventory(t *testing.T) {
	enterSite(t)
	writeFile(t, "ncgw.yaml", withInventory)
	if _, err := DataDir("ncgw.yaml"); err != nil {
		t.Error(err)
	}
	_, err := Load("ncgw.yaml")
	wantError(t, err, "ncgw.yaml:6: inventory: open ")
	writeFile(t, "routers.csv", "name,address,key-file\nr1,h,absent\n")
	if _, devices, err := Outline("ncgw.yaml"); err != nil || len(devices) != 1 {
		t.Errorf("outline = %v, %v", devices, err)
	}
}

// fleet has an account and an address of its own in each row, since those are compared between rows.
func fleet(rows int) string {
	var csv strings.Builder
	csv.WriteString("name,address,username,listen,sync.signal\n")
	for i := range rows {
		fmt.Fprintf(&csv, "r%d,r%[1]d.example,u%[1]d,127.%d.%d.%d:830,probe\n", i, i>>16, i>>8&255, i&255)
	}
	return csv.String()
}

func TestSharedCredentialsAreReadOnce(t *testing.T) {
	enterSite(t)
	// A second reader of a pipe would wait for ever.
	for name, content := range map[string]string{"key.pipe": privateKey, "password.pipe": secret} {
		if err := syscall.Mkfifo(name, 0o600); err != nil {
			t.Fatal(err)
		}
		go func() { _ = os.WriteFile(name, []byte(content), 0o600) }()
	}
	writeFile(t, "routers.csv", fleet(1000))
	config := mustLoad(t, strings.Replace(withInventory, "r1.key", "key.pipe, password-file: password.pipe", 1))
	if last := config.Devices[999]; last.String() != "r999 (u999@r999.example:830)" || last.Password != secret || last.Signer == nil {
		t.Errorf("got %v", last)
	}
}

// BenchmarkInventory reports how much more a row costs among 100,000 than among 1,000.
func BenchmarkInventory(b *testing.B) {
	b.Chdir(b.TempDir())
	writeFile(b, "nms.secret", secret)
	writeFile(b, "r1.key", privateKey)
	writeFile(b, "ncgw.yaml", withInventory)
	perRow := func(rows, loads int) float64 {
		writeFile(b, "routers.csv", fleet(rows))
		start := time.Now()
		for range loads {
			if verdict := Check("ncgw.yaml"); len(verdict.Devices) != rows {
				b.Fatal(verdict.Errors)
			}
		}
		return float64(time.Since(start).Microseconds()) / float64(rows*loads)
	}
	for b.Loop() {
		small, large := perRow(1000, 20), perRow(100_000, 1)
		b.ReportMetric(large, "µs/row")
		b.ReportMetric(large/small, "ratio")
	}
}

func FuzzInventoryErrorsHaveAPosition(f *testing.F) {
	for _, seed := range badInventories {
		f.Add(seed.csv)
	}
	dir := f.TempDir()
	writeFile(f, dir+"/ncgw.yaml", withInventory)
	f.Fuzz(func(t *testing.T, csv string) {
		writeFile(t, dir+"/routers.csv", csv)
		// Rows only: reading the files that they name would follow the fuzzer's paths.
		for _, err := range flatten(must(decodeFile(dir + "/ncgw.yaml")).readInventory()) {
			if problem, ok := err.(*Problem); ok && problem.Line < 1 { //nolint:errorlint // flatten has unwrapped it
				t.Error(err)
			}
		}
	})
}

func TestNoColumnQuotesAMisplacedSecret(t *testing.T) {
	enterSite(t)
	for _, column := range columnKeys() {
		for _, cell := range []string{secret, secret + "!<[", "/" + secret + " (", "<" + secret + ">", "<a>&" + secret + ";</a>"} {
			_, err := loadInventory(t, "name,address,"+column.path+"\nr1,h,"+cell+"\n")
			if err != nil && strings.Contains(err.Error(), secret) {
				t.Error(err)
			}
		}
	}
}
