package probe

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"strings"
	"syscall"

	"golang.org/x/crypto/ssh"

	"ncgw/internal/device"
)

func (f *Failure) advise(format string, args ...any) {
	f.Advice = append(f.Advice, fmt.Sprintf(format, args...))
}

// explain names keyFile where the error names its copy.
func (p *prober) explain(err error, seen device.Testimony, copied, keyFile string) *Failure {
	stage := cmp.Or(seen.Stage, device.Dialling)
	f := &Failure{Stage: string(stage), Error: strings.ReplaceAll(err.Error(), copied, keyFile)}
	switch stage {
	case device.Dialling:
		f.adviseDialling(err)
	case device.Handshaking:
		p.adviseHandshake(f, seen)
	case device.CheckingKey:
		f.advise("Compare the fingerprint with the one on the device's console. If they agree, put this line in %s, in the place of any other for the address:", keyFile)
		f.advise("%s", p.HostKey.KnownHostsLine)
	case device.LoggingIn:
		p.adviseLogin(f)
	case device.Starting:
		f.advise("The login works. Turn NETCONF over SSH on in the device, and allow it for this account. It is usually on port 830, and on 22 there may be only the command line.")
		if p.device.Profile.For(nil).Channel.Command == "" {
			f.advise("Some Junos devices start NETCONF only by a command, which their profile tries.")
			f.Settings, f.Flags = []string{"profile:", "  name: junos"}, []string{"--profile=junos"}
		}
	default:
		f.advise("The device started NETCONF but gave no usable hello. Its NETCONF server may be down or still starting, have all its sessions in use, or bar this account.")
		f.advise("If it is only slow, raise timeouts.connect (now %v).", p.device.ConnectTimeout)
	}
	return f
}

func (f *Failure) adviseDialling(err error) {
	switch {
	case errors.As(err, new(*net.DNSError)):
		f.advise("The name does not resolve. Correct the address, or give it as a number.")
	case errors.Is(err, syscall.ECONNREFUSED):
		f.advise("Nothing listens on that port. Turn NETCONF over SSH on in the device, or give the address as HOST:PORT; the usual ports are 830 and 22.")
	default:
		f.advise("The device cannot be reached. Check the address, the route to it, and any firewall or management access list on the way.")
	}
}

func (p *prober) adviseHandshake(f *Failure, seen device.Testimony) {
	switch theirs := parseOpening(seen.Received); {
	case len(seen.Received) == 0:
		f.advise("The port is open, but nothing spoke SSH on it. A device does this when all its sessions are in use, when it limits the rate of logins, or when an access list bars this host.")
	case theirs.version == "":
		f.advise("This is not an SSH server; it said %.60q. Check the port.", seen.Received)
	case strings.HasPrefix(theirs.version, "SSH-1.") && !strings.HasPrefix(theirs.version, "SSH-1.99"):
		f.advise("The device speaks only version 1 of SSH. Turn version 2 on.")
	case theirs.macs == nil:
		f.advise("The device named no algorithms. It may have no host key yet, or no session to spare.")
	default:
		f.adviseAlgorithms(parseOpening(seen.Sent), theirs, p.device.Profile.Name)
	}
}

func (p *prober) adviseLogin(f *Failure) {
	const triedNothing = "attempted methods [none]"
	switch d := p.device; {
	case !strings.Contains(f.Error, "unable to authenticate"):
		f.advise("The device gave no verdict on the login. Its TACACS or RADIUS server may be down or slow (timeouts.connect is %v), or it may have no session to spare.", d.ConnectTimeout)
	case strings.Contains(f.Error, triedNothing) && d.Signer == nil:
		f.advise("The device takes no password from %s. Set key-file.", d.Username)
	case strings.Contains(f.Error, triedNothing) && d.Password == "":
		f.advise("The device takes no key from %s. Set password-file or password-env.", d.Username)
	default:
		f.advise("The device refuses the login of %s. Check username, and that the account is not locked.", d.Username)
		if d.Password != "" {
			f.advise("Check the password in password-file or password-env.")
		}
		if d.Signer != nil {
			f.advise("Check that the account has this public key: %s", strings.TrimSpace(string(ssh.MarshalAuthorizedKey(d.Signer.PublicKey()))))
		}
	}
}
