package config

import "strings"

type listener struct {
	at      position
	address hostPort
}

func (d *decoder) listen(target *string) setter {
	return func(v value) error {
		var address hostPort
		if err := set(&address, parseListenAddress)(v); err != nil {
			return err
		}
		if other, isTaken := d.listeners.claim(listener{v.position, address}); isTaken && other.at.line == 0 {
			return takenByDefault(listener{v.position, address})
		} else if isTaken {
			return v.errorf("%s is already taken by %s", address, other.at.seenFrom(v.position))
		}
		*target = address.String()
		return nil
	}
}

func (d *decoder) applyDefaultListen() error {
	if d.config.Listen != "" {
		return nil
	}
	if other, isTaken := d.listeners.claim(listener{address: defaultListen}); isTaken {
		return takenByDefault(other)
	}
	d.config.Listen = defaultListen.String()
	return nil
}

func takenByDefault(l listener) error {
	return l.at.errorf("%s is already taken by netconf.listen, which defaults to %s", l.address, defaultListen)
}

// listeners are by port, and then by host in lower case; that of a wildcard is empty.
type listeners map[uint16]map[string]listener

// claim adds l, unless it cannot be listened on together with another.
func (all listeners) claim(l listener) (other listener, isTaken bool) {
	if l.address.port == 0 {
		return other, false
	}
	if all[l.address.port] == nil {
		all[l.address.port] = map[string]listener{}
	}
	hosts, host := all[l.address.port], strings.ToLower(l.address.host)
	if l.address.isWildcard() {
		for _, other := range hosts {
			return other, true
		}
		host = ""
	}
	for _, rival := range []string{host, ""} {
		if other, isTaken = hosts[rival]; isTaken {
			return other, true
		}
	}
	hosts[host] = l
	return other, false
}
