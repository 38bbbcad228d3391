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
	switch {
	case err != nil, certFile == "" && keyFile == "":
		return err
	case certFile == "", keyFile == "":
		return v.errorf("cert-file and key-file go together")
	}
	d.pending = append(d.pending, func() error {
		keyAt, _ := v.locate("key-file")
		d.warnIfExposed(keyAt, keyFile)
		certificate, err := tls.LoadX509KeyPair(certFile, keyFile)
		if err != nil {
			return v.errorf("cert-file and key-file: %w", err)
		}
		d.config.HTTP.Certificate = &certificate
		return nil
	})
	return nil
}

func parseTraceURL(text string) (string, error) {
	link, err := url.Parse(strings.ReplaceAll(text, TraceIDMark, "0"))
	if err != nil || link.Scheme != "http" && link.Scheme != "https" || link.Host == "" || !strings.Contains(text, TraceIDMark) {
		return "", errors.New("expected an http or https URL with " + TraceIDMark + " in it")
	}
	return text, nil
}
