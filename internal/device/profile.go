package device

import (
	"errors"
	"fmt"
	"regexp"

	"golang.org/x/crypto/ssh"

	"ncgw/internal/netconf"
	"ncgw/internal/profile"
	"ncgw/internal/xmlscan"
)

// Profile describes the device.
func (s *Session) Profile() *profile.Profile { return s.profile }

// chooseAlgorithms comes after verifyHostKey, whose order of host keys it may overrule.
func chooseAlgorithms(config *ssh.ClientConfig, chosen profile.SSH) {
	config.KeyExchanges, config.Ciphers, config.MACs = chosen.KeyExchanges, chosen.Ciphers, chosen.MACs
	if len(chosen.HostKeys) > 0 {
		config.HostKeyAlgorithms = chosen.HostKeys
	}
}

// explainHandshake adds the remedy to an error that names both sides' offers.
func explainHandshake(err error) error {
	if errors.As(err, new(*ssh.AlgorithmNegotiationError)) {
		return fmt.Errorf("%w; list one that the device offers under profile.ssh", err)
	}
	return err
}

// startNETCONF returns a channel on which the device's server is running.
func startNETCONF(client *ssh.Client, how profile.Channel) (ssh.Channel, error) {
	for _, attempt := range [][2]string{{"subsystem", how.Subsystem}, {"exec", how.Command}} {
		if attempt[1] == "" {
			continue
		}
		// Some devices close a channel on which they have refused a request.
		channel, requests, err := client.OpenChannel("session", nil)
		if err != nil {
			return nil, fmt.Errorf("opening an SSH channel: %w", err)
		}
		go ssh.DiscardRequests(requests)
		go discard(channel.Stderr())
		if accepted, _ := channel.SendRequest(attempt[0], true, ssh.Marshal(struct{ Name string }{attempt[1]})); accepted {
			return channel, nil
		}
		channel.Close()
	}
	if how.Command != "" {
		return nil, fmt.Errorf("the device refuses to start NETCONF, also with the command %q; is NETCONF enabled for this account?", how.Command)
	}
	return nil, fmt.Errorf("the device refuses the %s subsystem; is NETCONF enabled on this port? If a command starts it, set profile", how.Subsystem)
}

var helloTag = regexp.MustCompile(`<(?:[\w.-]+:)?hello[\s>]`)

// parseDeviceHello skips a banner, which a login script may print inside the channel.
func parseDeviceHello(message []byte) (netconf.Hello, error) {
	hello, err := netconf.ParseHello(message, xmlscan.Options{Lenient: true})
	if starts := helloTag.FindAllIndex(message, -1); err != nil && starts != nil {
		return netconf.ParseHello(message[starts[len(starts)-1][0]:], xmlscan.Options{Lenient: true})
	}
	return hello, err
}

// ownBases are the base versions in the gateway's hello.
func ownBases(framing profile.Framing) netconf.Capabilities {
	if !framing.Chunked {
		return netconf.Capabilities{netconf.Base10}
	}
	return netconf.Capabilities{netconf.Base10, netconf.Base11}
}

// isEcho recognises what only a client sends, which a terminal on the device's side returns.
func isEcho(envelope xmlscan.Tag) bool { return envelope.Local == "rpc" || envelope.Local == "hello" }
