package gateway

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"time"

	"ncgw/internal/datadir"
)

const selfSignedYears = 10

// certificateFor is nil for a plan without HTTP.
func (g *Gateway) certificateFor(p *plan) (*tls.Certificate, error) {
	var addresses []string
	for way := range p.doorways {
		if way.http {
			addresses = append(addresses, way.address)
		}
	}
	if p.config.HTTP.Certificate != nil || addresses == nil {
		return p.config.HTTP.Certificate, nil
	}
	return loadSelfSigned(g.dir, addresses)
}

// loadSelfSigned keeps the certificate that it once made, since clients pin it.
func loadSelfSigned(dir datadir.Dir, addresses []string) (*tls.Certificate, error) {
	if _, err := os.Stat(dir.Certificate()); errors.Is(err, fs.ErrNotExist) {
		if err := createSelfSigned(dir, addresses); err != nil {
			return nil, err
		}
	}
	certificate, err := tls.LoadX509KeyPair(dir.Certificate(), dir.TLSKey())
	if err != nil {
		return nil, fmt.Errorf("%s is damaged; remove it to have a new one made: %w", dir.Certificate(), err)
	}
	return &certificate, nil
}

func createSelfSigned(dir datadir.Dir, addresses []string) error {
	template := &x509.Certificate{
		Subject:   pkix.Name{CommonName: "ncgw"},
		NotBefore: time.Now().Add(-24 * time.Hour), NotAfter: time.Now().AddDate(selfSignedYears, 0, 0),
		KeyUsage: x509.KeyUsageDigitalSignature, ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth}, BasicConstraintsValid: true,
	}
	hostname, _ := os.Hostname()
	hosts := map[string]bool{"localhost": true, "127.0.0.1": true, "::1": true, hostname: true}
	for _, address := range addresses {
		host, _, _ := net.SplitHostPort(address)
		hosts[host] = true
	}
	for host := range hosts {
		if ip := net.ParseIP(host); ip == nil && host != "" {
			template.DNSNames = append(template.DNSNames, host)
		} else if ip != nil && !ip.IsUnspecified() {
			template.IPAddresses = append(template.IPAddresses, ip)
		}
	}
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return err
	}
	certificate, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	if err != nil {
		return err
	}
	private, err := x509.MarshalPKCS8PrivateKey(key)
	if err != nil {
		return err
	}
	if err := datadir.WriteFile(dir.TLSKey(), pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: private})); err != nil {
		return err
	}
	return datadir.WriteFile(dir.Certificate(), pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate}))
}
