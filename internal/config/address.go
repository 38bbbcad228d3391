package config

import (
	"errors"
	"net"
	"net/netip"
	"net/url"
	"regexp"
	"strconv"
	"strings"
)

const netconfPort = "830"

// hostPort is an address in canonical form, so that equal ones compare equal.
type hostPort struct {
	host string
	port uint16
}

func (a hostPort) String() string { return net.JoinHostPort(a.host, strconv.Itoa(int(a.port))) }

func (a hostPort) isWildcard() bool { return a.host == "" || a.host == "0.0.0.0" || a.host == "::" }

// A host name has a letter, so that a mistyped IP address is not taken for one.
var hostNameSyntax = regexp.MustCompile(`^[\w.-]*[A-Za-z][\w.-]*$`)

func splitAddress(text string) (address hostPort, ok bool) {
	host, portText, err := net.SplitHostPort(text)
	if err != nil {
		return hostPort{}, false
	}
	port, err := strconv.ParseUint(portText, 10, 16)
	if err != nil {
		return hostPort{}, false
	}
	if ip, err := netip.ParseAddr(host); err == nil {
		return hostPort{ip.String(), uint16(port)}, true
	}
	return hostPort{host, uint16(port)}, host == "" || hostNameSyntax.MatchString(host)
}

func parseListenAddress(text string) (hostPort, error) {
	address, ok := splitAddress(text)
	if !ok {
		return hostPort{}, errors.New("expected HOST:PORT, such as 127.0.0.1:8830, with a port up to 65535")
	}
	return address, nil
}

func parseDeviceAddress(text string) (string, error) {
	address, err := parseAddressWithPort(text, netconfPort)
	return address.String(), err
}

func parseAddressWithPort(text, defaultPort string) (hostPort, error) {
	if strings.Contains(text, "/") {
		return hostPort{}, errors.New("expected HOST or HOST:PORT, without a scheme or a prefix length")
	}
	if _, err := netip.ParseAddr(text); err == nil {
		text = net.JoinHostPort(text, defaultPort)
	} else if !strings.Contains(text, ":") || strings.HasSuffix(text, "]") {
		text += ":" + defaultPort
	}
	address, ok := splitAddress(text)
	if !ok || address.host == "" || address.port == 0 {
		return hostPort{}, errors.New("expected HOST or HOST:PORT, such as 192.0.2.1:830, with a port from 1 to 65535")
	}
	return address, nil
}

func parseCollectorURL(text string) (string, error) {
	switch collector, err := url.Parse(text); {
	case err != nil, collector.Scheme != "http" && collector.Scheme != "https", collector.Hostname() == "":
		return "", errors.New("expected an http or https URL, such as http://127.0.0.1:4318")
	case collector.User != nil, collector.RawQuery != "":
		return "", errors.New("must not hold a user, password or query; put credentials in OTEL_EXPORTER_OTLP_HEADERS")
	}
	return text, nil
}
