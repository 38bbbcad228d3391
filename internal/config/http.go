package config

import (
	"crypto/tls"
	"errors"
	"net/url"
	"strings"
)

// TraceIDMark stands for the id in HTTP.TraceURL.
const TraceIDMark = "{trace-id}"

// HTTP says how the gateway serves HTTPS.
type HTTP struct {
	Listen      string           // empty: no address for all devices
	Certificate *tls.Certificate `json:"-"` // nil: a self-signed one
	TraceURL    string
}

func (d *decoder) setHTTP(v value) error {
	var certFile, keyFile string
	err := fields{
		"listen":    d.listen(&d.config.HTTP.Listen),
		"cert-file": set(&certFile, d.parsePath),
		"key-file":  set(&keyFile, d.parsePath),
		"trace-url": set(&d.config.HTTP.TraceURL, parseTraceURL),
	}.decode(v)
	if err != nil {
		return err
	}
	return d.readKeyPair(v, certFile, keyFile, &d.config.HTTP.Certificate)
}

func parseTraceURL(text string) (string, error) {
	link, err := url.Parse(strings.ReplaceAll(text, TraceIDMark, "0"))
	if err != nil || link.Scheme != "http" && link.Scheme != "https" || link.Host == "" || !strings.Contains(text, TraceIDMark) {
		return "", errors.New("expected an http or https URL with " + TraceIDMark + " in it")
	}
	return text, nil
}
