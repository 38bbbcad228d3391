package config

import (
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"math"
	"net/netip"
	"strconv"
	"time"

	"ncgw/internal/textfile"
	"ncgw/internal/udpnotif"
)

const (
	defaultRate          = 4 << 20
	defaultProbeInterval = 30 * time.Second
)

// Receiver is where configured subscriptions go, by UDP-notif.
type Receiver struct {
	Name string
	udpnotif.Target
}

func (d *decoder) addReceiver(v value) error {
	receiver := &Receiver{Target: udpnotif.Target{SegmentSize: udpnotif.DefaultSegmentSize, Rate: defaultRate}}
	var host string
	var port, localPort int
	var local netip.Addr
	segmented := true
	err := fields{
		"name":                set(&receiver.Name, parseDeviceName),
		"remote-address":      set(&host, parseHost),
		"remote-port":         set(&port, countUpTo(math.MaxUint16)),
		"local-address":       set(&local, parseIP),
		"local-port":          set(&localPort, zeroOr(countUpTo(math.MaxUint16))),
		"enable-segmentation": set(&segmented, parseBool),
		"max-segment-size":    set(&receiver.SegmentSize, parseSegmentSize),
		"max-rate":            set(&receiver.Rate, orZero(parseSize)),
		"dtls":                func(section value) error { return d.setDTLS(receiver, section) },
	}.decode(v)
	if err == nil {
		err = v.requireAll("name", "remote-address", "remote-port")
	}
	if err != nil {
		return err
	}
	receiver.Remote, receiver.Local, receiver.Unsegmented = hostPort{host, uint16(port)}.String(), netip.AddrPortFrom(local, uint16(localPort)), !segmented
	if remote, err := netip.ParseAddr(host); err == nil && local.IsValid() && remote.Is4() != local.Is4() {
		return v.errorf("remote-address and local-address must both be IPv4, or both IPv6")
	}
	if receiver.DTLS != nil {
		receiver.DTLS.ServerName = cmp.Or(receiver.DTLS.ServerName, host)
		if at, _ := v.locate("max-segment-size"); receiver.SegmentSize > udpnotif.MaxDTLSSegmentSize {
			return at.errorf("with DTLS it is at most %d", udpnotif.MaxDTLSSegmentSize)
		}
	}
	for _, other := range d.subscribing.receivers {
		switch {
		case other.Name == receiver.Name:
			return v.errorf("another receiver has this name")
		case other.Remote == receiver.Remote:
			return v.errorf("receiver %s has the same remote-address and remote-port, so their message ids would clash", other.Name)
		case localPort != 0 && other.Local.Port() == receiver.Local.Port() && (other.Local == receiver.Local || !local.IsValid() || !other.Local.Addr().IsValid()):
			return v.errorf("receiver %s has the same local-port", other.Name)
		}
	}
	d.subscribing.receivers = append(d.subscribing.receivers, receiver)
	return nil
}

func (d *decoder) setDTLS(receiver *Receiver, v value) error {
	dtls := &udpnotif.ClientDTLS{ProbeInterval: defaultProbeInterval}
	receiver.DTLS = dtls
	var certFile, keyFile string
	err := fields{
		"ca-file":        setLater(d, &dtls.Authorities, d.parsePath, ReadAuthorities),
		"server-name":    set(&dtls.ServerName, parseHost),
		"cert-file":      set(&certFile, d.parsePath),
		"key-file":       set(&keyFile, d.parsePath),
		"probe-interval": set(&dtls.ProbeInterval, parseDuration),
	}.decode(v)
	if err != nil {
		return err
	}
	return cmp.Or(v.requireAll("ca-file"), d.readKeyPair(v, certFile, keyFile, &dtls.Certificate))
}

// readKeyPair is for the optional cert-file and key-file of a section.
func (d *decoder) readKeyPair(section value, certFile, keyFile string, target **tls.Certificate) error {
	switch {
	case certFile == "" && keyFile == "":
		return nil
	case certFile == "", keyFile == "":
		return section.errorf("cert-file and key-file go together")
	}
	d.pending = append(d.pending, func() error {
		keyAt, _ := section.locate("key-file")
		d.warnIfExposed(keyAt, keyFile)
		certificate, err := tls.LoadX509KeyPair(certFile, keyFile)
		if err != nil {
			return section.errorf("cert-file and key-file: %w", err)
		}
		*target = &certificate
		return nil
	})
	return nil
}

// ReadAuthorities reads a file of certificates to trust.
func ReadAuthorities(path string) (*x509.CertPool, error) {
	text, err := textfile.Read(path, maxKeyListSize)
	if err != nil {
		return nil, err
	}
	pool := x509.NewCertPool()
	if !pool.AppendCertsFromPEM(text) {
		return nil, fmt.Errorf("%s holds no certificate in PEM format", path)
	}
	return pool, nil
}

// ParseSize reads a size as the file writes it.
func ParseSize(text string) (int64, error) { return parseSize(text) }

func parseHost(text string) (string, error) {
	if ip, err := netip.ParseAddr(text); err == nil && !ip.IsUnspecified() {
		return ip.Unmap().String(), nil
	}
	if !hostNameSyntax.MatchString(text) {
		return "", errors.New("expected a host's IP address or name, without brackets or a port")
	}
	return text, nil
}

func parseIP(text string) (netip.Addr, error) {
	ip, err := netip.ParseAddr(text)
	if err != nil {
		return ip, errors.New("expected an IP address, without brackets or a port")
	}
	return ip.Unmap(), nil
}

func zeroOr(parse func(string) (int, error)) func(string) (int, error) {
	return func(text string) (int, error) {
		if text == "0" {
			return 0, nil
		}
		return parse(text)
	}
}

func parseSegmentSize(text string) (int, error) {
	size, err := strconv.Atoi(text)
	if err != nil || size < udpnotif.MinSegmentSize || size > udpnotif.MaxSegmentSize {
		return 0, fmt.Errorf("expected a number of bytes from %d to %d", udpnotif.MinSegmentSize, udpnotif.MaxSegmentSize)
	}
	return size, nil
}
