package udpnotif

import (
	"bytes"
	"crypto/tls"
	"crypto/x509"
	"net/netip"
	"slices"
	"time"
)

// Target describes a receiver.
type Target struct {
	// Remote is HOST:PORT. A name is looked up for each session.
	Remote string
	// Either part of Local may be zero.
	Local       netip.AddrPort
	SegmentSize int
	// Unsegmented sends each message in one datagram, whatever SegmentSize says.
	Unsegmented bool
	// Rate is in bytes a second. Zero is unpaced.
	Rate int64
	DTLS *ClientDTLS
}

// ClientDTLS says how a sender and its receiver know each other.
type ClientDTLS struct {
	// Authorities must have issued the receiver's certificate, for ServerName.
	Authorities *x509.CertPool
	ServerName  string
	// Certificate is nil if the receiver asks for none.
	Certificate *tls.Certificate `json:"-"`
	// ProbeInterval is how often the receiver has to show that it still has the session. Zero is never.
	ProbeInterval time.Duration
}

// sizes returns the largest datagram, and the largest message.
func (t Target) sizes() (datagram, message int) {
	switch {
	case !t.Unsegmented:
		return t.SegmentSize, MaxSegments * (t.SegmentSize - headerSize - optionSize)
	case t.DTLS != nil:
		return MaxDTLSSegmentSize, MaxDTLSSegmentSize - headerSize
	}
	return MaxSegmentSize, MaxSegmentSize - headerSize
}

// Equal reports whether a sender for one serves for the other.
func (t Target) Equal(other Target) bool {
	a, b := t.DTLS, other.DTLS
	if t.DTLS, other.DTLS = nil, nil; t != other || a == nil || b == nil {
		return t == other && a == b
	}
	return a.ServerName == b.ServerName && a.ProbeInterval == b.ProbeInterval && a.Authorities.Equal(b.Authorities) &&
		slices.EqualFunc(a.chain(), b.chain(), bytes.Equal)
}

func (c *ClientDTLS) chain() [][]byte {
	if c.Certificate == nil {
		return nil
	}
	return c.Certificate.Certificate
}
