package config

import (
	"crypto/rand"
	"crypto/x509"
	"encoding/pem"
	"math/big"
	"os"
	"reflect"
	"regexp"
	"slices"
	"testing"
	"time"
)

func writeCertificate(t *testing.T, lifetime time.Duration) {
	template := &x509.Certificate{SerialNumber: big.NewInt(1), NotAfter: time.Now().Add(lifetime)}
	certificate := must(x509.CreateCertificate(rand.Reader, template, template, testKey.Public(), testKey))
	writeFile(t, "tls.crt", string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate})))
	writeFile(t, "tls.key", string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: must(x509.MarshalPKCS8PrivateKey(testKey))})))
}

func TestAnnotatedExample(t *testing.T) {
	example, inventory := must(os.ReadFile("../../deploy/ncgw.yaml")), must(os.ReadFile("../../deploy/inventory.csv"))
	node := must(os.ReadFile("../../deploy/cluster/ncgw.yaml"))
	enterSite(t)
	writeFile(t, "inventory.csv", string(inventory))
	writeFile(t, "routers.secret", "shared")
	writeFile(t, "user_ca.pub", publicKey)
	writeFile(t, "revoked", "")
	writeCertificate(t, time.Hour)
	t.Setenv("AUTOMATION_PASSWORD", "one")
	t.Setenv("OLD1_PASSWORD", "two")

	config := mustLoad(t, string(example))
	if verdict := Check("ncgw.yaml"); !verdict.Valid || len(verdict.Devices) != 5 {
		t.Errorf("verdict = %+v", verdict)
	}
	got, want := must(config.Device("branch-1")), DefaultDevice()
	want.Name, want.Address, want.Username, want.Password, want.KnownHostsFile = "branch-1", "198.51.100.1:830", "ncgw", "shared", got.KnownHostsFile
	if config.Limits != DefaultLimits() || !reflect.DeepEqual(got, want) {
		t.Errorf("the example does not show the defaults: %+v", config.Limits)
	}

	var shown []string
	var walk func(value)
	walk = func(v value) {
		shown = append(shown, asDeviceKey(v.key))
		for _, entry := range v.children {
			if v.kind == listKind {
				walk(value{v.item(0, 0), entry.node})
			} else {
				walk(v.at(entry))
			}
		}
	}
	walk(must(decodeFile("ncgw.yaml")).root)
	writeFile(t, "cluster.secret", " sixteen characters\r\n")
	writeFile(t, "etcd.secret", "three")
	if c := mustLoad(t, string(node)).Cluster; c.Secret != "sixteen characters" || c.Password != "three" || c.Certificate == nil || c.Authorities == nil {
		t.Errorf("%v was not read whole", c)
	}
	walk(must(decodeFile("ncgw.yaml")).root)
	keys := keysOf(scratchDecoder().topLevel().decode)
	for _, deep := range []string{"devices[0].profile.lists[0].unordered", "roles[0].rules[0].access", "http.key-file", "inventory.columns"} {
		if keys[deep] == "" {
			t.Errorf("the survey missed %s", deep)
		}
	}
	for key := range keys {
		if !slices.Contains(shown, asDeviceKey(key)) {
			t.Errorf("both deploy/ncgw.yaml and deploy/cluster/ncgw.yaml lack %s", key)
		}
	}
}

// asDeviceKey lets a device's key be shown in either place.
func asDeviceKey(key string) string {
	return regexp.MustCompile(`^device-defaults\.`).ReplaceAllString(key, "devices[0].")
}
