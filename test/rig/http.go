package rig

import (
	"crypto/tls"
	"crypto/x509"
	"net/http"
	"os"
	"strings"

	"ncgw/test/lab"
)

func (g *Gateway) httpSection(options Options) string {
	if !options.HTTP {
		return ""
	}
	if g.URL == "" {
		g.URL = "https://" + lab.StableAddr(g.t)
	}
	keys := append([]string{"listen: " + strings.TrimPrefix(g.URL, "https://")}, options.HTTPKeys...)
	return "http:\n  " + strings.Join(keys, "\n  ") + "\n"
}

// CertFile is the gateway's self-signed certificate.
func (g *Gateway) CertFile() string { return g.DataDir().Certificate() }

// HTTPClient trusts CertFile alone.
func (g *Gateway) HTTPClient() *http.Client {
	g.t.Helper()
	certificate, err := os.ReadFile(g.CertFile())
	if err != nil {
		g.t.Fatal(err)
	}
	roots := x509.NewCertPool()
	roots.AppendCertsFromPEM(certificate)
	transport := &http.Transport{TLSClientConfig: &tls.Config{RootCAs: roots}, ResponseHeaderTimeout: lab.Patience}
	g.t.Cleanup(transport.CloseIdleConnections)
	return &http.Client{Transport: transport}
}
