package config

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net/url"
	"regexp"
	"strings"
	"time"

	"ncgw/internal/textfile"
)

const (
	// etcd grants no shorter lease, and a login could not outwait a longer one.
	shortestLease, longestLease = 2 * time.Second, 20 * time.Second

	minSecretLength, maxSecretFileSize = 16, 4 << 10
)

// Cluster says how a node joins others. Printing one shows no credential.
type Cluster struct {
	Node      string
	Endpoints []string // of etcd
	Prefix    string   // ends with a slash
	Lease     time.Duration
	EtcdQuota int64
	// PeerAddress is where the others reach PeerListen. It is empty if that is the same.
	PeerListen, PeerAddress string
	Secret                  string `json:"-"`

	Username    string
	Password    string           `json:"-"`
	Authorities *x509.CertPool   `json:"-"` // nil: the system's
	Certificate *tls.Certificate `json:"-"`
}

func (c Cluster) String() string { return "node " + c.Node }

// GoString keeps the credentials out of the %#v format.
func (c Cluster) GoString() string { return c.String() }

func (d *decoder) setCluster(v value) error {
	c := &Cluster{Prefix: "/ncgw/", Lease: 5 * time.Second, EtcdQuota: 2 << 30}
	d.config.Cluster = c
	err := fields{
		"node":         set(&c.Node, parseDeviceName),
		"etcd":         each(c.addEndpoint),
		"etcd-tls":     func(v value) error { return d.setEtcdTLS(c, v) },
		"etcd-login":   func(v value) error { return d.setEtcdLogin(c, v) },
		"etcd-quota":   set(&c.EtcdQuota, parseSize),
		"prefix":       set(&c.Prefix, parsePrefix),
		"lease":        set(&c.Lease, parseLease),
		"peer-listen":  d.listen(&c.PeerListen),
		"peer-address": set(&c.PeerAddress, parsePeerAddress),
		"secret-file":  setLater(d, &c.Secret, d.parsePath, readSecretFile),
	}.decode(v)
	if err == nil {
		err = v.requireAll("node", "etcd", "peer-listen", "secret-file")
	}
	if err != nil {
		return err
	}
	listen, _ := splitAddress(c.PeerListen)
	etcdAt, _ := v.locate("etcd")
	addressAt, _ := v.locate("peer-address")
	switch tlsAt, hasTLS := v.locate("etcd-tls"); {
	case len(c.Endpoints) == 0:
		return etcdAt.errorf("name at least one member, as in [http://127.0.0.1:2379]")
	case hasTLS && !strings.HasPrefix(c.Endpoints[0], "https:"):
		return tlsAt.errorf("has no effect unless the URLs of etcd begin with https")
	case listen.isWildcard() && c.PeerAddress == "":
		return addressAt.errorf("missing; peer-listen names no host, so say at which HOST:PORT the other nodes reach this one")
	}
	return nil
}

func (c *Cluster) addEndpoint(v value) error {
	var endpoint string
	if err := set(&endpoint, parseEtcdURL)(v); err != nil {
		return err
	}
	// The client goes by the first for all.
	if len(c.Endpoints) > 0 && strings.HasPrefix(endpoint, "https:") != strings.HasPrefix(c.Endpoints[0], "https:") {
		return v.errorf("use either http or https for all members")
	}
	c.Endpoints = append(c.Endpoints, endpoint)
	return nil
}

func (d *decoder) setEtcdTLS(c *Cluster, v value) error {
	var certFile, keyFile string
	err := fields{
		"ca-file":   setLater(d, &c.Authorities, d.parsePath, ReadAuthorities),
		"cert-file": set(&certFile, d.parsePath),
		"key-file":  set(&keyFile, d.parsePath),
	}.decode(v)
	if err != nil {
		return err
	}
	return d.readKeyPair(v, certFile, keyFile, &c.Certificate)
}

func (d *decoder) setEtcdLogin(c *Cluster, v value) error {
	err := fields{
		"username":      set(&c.Username, parseLoginName),
		"password-file": setLater(d, &c.Password, d.parsePath, readPasswordFile),
	}.decode(v)
	if err != nil {
		return err
	}
	return v.requireAll("username", "password-file")
}

func parseEtcdURL(text string) (string, error) {
	member, err := url.Parse(strings.TrimSuffix(text, "/"))
	if err == nil && member.User != nil {
		return "", errors.New("must not hold a user or password; put those in cluster.etcd-login")
	}
	if err == nil && (member.Scheme == "http" || member.Scheme == "https") && member.Path+member.RawQuery+member.Fragment == "" {
		if address, err := parseAddressWithPort(member.Host, "2379"); err == nil {
			return member.Scheme + "://" + address.String(), nil
		}
	}
	return "", errors.New("expected the http or https URL of one member, such as http://127.0.0.1:2379; give several as a list")
}

func parsePeerAddress(text string) (string, error) {
	address, ok := splitAddress(text)
	if !ok || address.isWildcard() || address.port == 0 {
		return "", errors.New("expected a HOST:PORT that other machines can reach, such as 192.0.2.10:7830")
	}
	return address.String(), nil
}

var prefixSyntax = regexp.MustCompile(`^[A-Za-z0-9/._-]{1,64}$`)

func parsePrefix(text string) (string, error) {
	if !prefixSyntax.MatchString(text) {
		return "", errors.New("expected at most 64 ASCII letters, digits, slashes, dots, dashes and underscores, such as /ncgw/")
	}
	return strings.TrimSuffix(text, "/") + "/", nil
}

func parseLease(text string) (time.Duration, error) {
	lease, err := parseDuration(text)
	if err == nil && (lease < shortestLease || lease > longestLease || lease%time.Second != 0) {
		return 0, fmt.Errorf("must be whole seconds from %v to %v", shortestLease, longestLease)
	}
	return lease, err
}

// readSecretFile leaves out the white space that editors add, so that copies of a file agree.
func readSecretFile(path string) (string, error) {
	text, err := textfile.Read(path, maxSecretFileSize)
	const advice = "; make one with: head -c 32 /dev/urandom | base64"
	if errors.As(err, new(*textfile.EncodingError)) {
		return "", fmt.Errorf("%s is not text%s", path, advice)
	}
	secret := strings.TrimSpace(string(text))
	if err == nil && len(secret) < minSecretLength {
		return "", fmt.Errorf("%s must hold at least %d random characters%s", path, minSecretLength, advice)
	}
	return secret, err
}
