package config

import (
	"errors"
	"os"
	"testing"
	"time"
)

func TestCheckFindsWhatOnlyAStartWould(t *testing.T) {
	enterSite(t)
	const ruled = "roles: [{name: some, devices: ['*'], operations: [read, write], read-default: permit}]\n"
	for text, want := range map[string]string{
		"data-dir: r1.key":       "ncgw.yaml:10: data-dir: ",
		"data-dir: r1.key/below": "not a directory",
		"    pass-through: {role: some, users: [bob]}\n" + ruled: "set read-shadow",
	} {
		mustLoad(t, minimal+text)
		if verdict := Check("ncgw.yaml"); verdict.Valid || len(verdict.Errors) != 1 {
			t.Errorf("%s: %+v", text, verdict)
		} else {
			wantError(t, verdict.Errors[0], want)
		}
	}
}

func TestCheckWarns(t *testing.T) {
	enterSite(t)
	writeCertificate(t, time.Hour)
	writeFile(t, "spaced", secret+" \n")
	writeFile(t, "open", secret)
	writeFile(t, "yang/broken.yang", "module broken {")
	if err := os.Chmod("open", 0o644); err != nil {
		t.Fatal(err)
	}
	for text, want := range map[string]string{
		"    password-file: spaced":                     "10: devices[0].password-file: the password starts or ends with white space",
		"    password-file: open":                       "lets every user read it",
		"yang-dirs: [yang]":                             "broken.yang: ",
		"http: {cert-file: tls.crt, key-file: tls.key}": "10: http.cert-file: the certificate is not valid after",
		"  - {name: r2, address: '192.0.2.1:830', username: ncgw, key-file: r1.key}":     "10: devices[1].name: r2 has the address and username of r1",
		"roles: [{name: x, devices: [core*], operations: [read], read-default: permit}]": `10: roles: the pattern "core*" of role x matches no device`,
	} {
		writeFile(t, "ncgw.yaml", minimal+text)
		if verdict := Check("ncgw.yaml"); !verdict.Valid || len(verdict.Warnings) != 1 {
			t.Errorf("%s: %+v", text, verdict)
		} else {
			wantError(t, verdict.Warnings[0], want)
		}
	}
	if _, err := os.Stat("data"); !errors.Is(err, os.ErrNotExist) {
		t.Errorf("Check made the data directory: %v", err)
	}
}
