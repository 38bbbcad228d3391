package probe

import (
	"fmt"
	"slices"
	"strings"

	"golang.org/x/crypto/ssh"
)

// A negotiation is that of one kind of algorithm.
type negotiation struct {
	key          string // under profile.ssh
	ours, theirs []string
	// available are all that the gateway has, the best first.
	available []string
}

func negotiations(ours, theirs opening) (keyExchanges, hostKeys, ciphers, macs negotiation) {
	modern, legacy := ssh.SupportedAlgorithms(), ssh.InsecureAlgorithms()
	return negotiation{"key-exchanges", ours.keyExchanges, theirs.keyExchanges, slices.Concat(modern.KeyExchanges, legacy.KeyExchanges)},
		negotiation{"host-keys", ours.hostKeys, theirs.hostKeys, slices.Concat(modern.HostKeys, legacy.HostKeys)},
		negotiation{"ciphers", ours.ciphers, theirs.ciphers, slices.Concat(modern.Ciphers, legacy.Ciphers)},
		negotiation{"macs", ours.macs, theirs.macs, slices.Concat(modern.MACs, legacy.MACs)}
}

// offered returns those of some algorithms that the device offers.
func (n negotiation) offered(among []string) []string {
	return slices.DeleteFunc(slices.Clone(among), func(name string) bool { return !slices.Contains(n.theirs, name) })
}

// outcome is the algorithm that was agreed on, or that would be after the advice.
func (n negotiation) outcome() string {
	if usable := slices.Concat(n.offered(n.ours), n.offered(n.available)); len(usable) > 0 {
		return usable[0]
	}
	return ""
}

// adviseAlgorithms deals with every kind at once, where a handshake stops at the first.
func (f *Failure) adviseAlgorithms(ours, theirs opening, profileName string) {
	keyExchanges, hostKeys, ciphers, macs := negotiations(ours, theirs)
	kinds := []negotiation{keyExchanges, hostKeys, ciphers}
	if cipher := ciphers.outcome(); !strings.Contains(cipher, "gcm") && !strings.Contains(cipher, "poly1305") {
		kinds = append(kinds, macs)
	}
	set := func(n negotiation, names []string) {
		if f.Settings == nil {
			if f.Settings = []string{"profile:", "  ssh:"}; profileName != "" {
				f.Settings = slices.Insert(f.Settings, 1, "  name: "+profileName)
			}
		}
		f.Settings = append(f.Settings, fmt.Sprintf("    %s: [%s]", n.key, strings.Join(names, ", ")))
		f.Flags = append(f.Flags, fmt.Sprintf("--%s=%s", n.key, strings.Join(names, ",")))
	}
	for _, n := range kinds {
		switch usable := n.offered(n.available); {
		case len(n.offered(n.ours)) > 0:
		case len(usable) == 0:
			f.advise("The gateway has none of the device's %s (%s). Turn one of these on in the device: %s.",
				n.key, strings.Join(n.theirs, ", "), strings.Join(n.available, ", "))
		default:
			f.advise("The gateway uses the device's %s only if they are listed: %s.", n.key, strings.Join(usable, ", "))
			set(n, usable)
		}
	}
	if f.Advice != nil {
		return
	}
	f.advise("Both sides chose %s with a host key of type %s, and then the handshake broke. Some devices offer algorithms that they get wrong, so try without them.",
		keyExchanges.outcome(), hostKeys.outcome())
	for _, n := range kinds[:2] {
		if others := slices.DeleteFunc(n.offered(n.available), func(name string) bool { return name == n.outcome() }); len(others) > 0 {
			set(n, others)
		}
	}
}
