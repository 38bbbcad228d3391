package config

import (
	"errors"
	"math"
	"strings"
)

func (d *decoder) deviceFields(device *Device) fields {
	return fields{
		"name":             set(&device.Name, parseDeviceName),
		"address":          set(&device.Address, parseDeviceAddress),
		"port":             set(new(int), countUpTo(math.MaxUint16)), // see applyPort
		"username":         set(&device.Username, parseLoginName),
		"key-file":         setLater(d, &device.Signer, d.parsePath, readPrivateKey),
		"password-file":    setLater(d, &device.Password, d.parsePath, readPasswordFile),
		"password-env":     setLater(d, &device.Password, parseVariableName, readPasswordVariable),
		"known-hosts-file": setLater(d, &device.KnownHostsFile, d.parsePath, checkKnownHostsFile),
		"listen":           d.listen(&device.Listen),
		"http-listen":      d.listen(&device.HTTPListen),
		"max-sessions":     set(&device.MaxSessions, parseSessionBudget),
		"publisher-id":     set(&device.Publisher, parsePublisherID),
		"secrets":          setSecrets(device),
		"pass-through":     d.setPassThrough(device),
		"profile":          setProfile(&device.Profile),
		"timeouts": fields{
			"connect": set(&device.ConnectTimeout, parseTimeout),
			"rpc":     set(&device.RPCTimeout, parseTimeout),
			"lock":    set(&device.LockTimeout, parseTimeout),
			"session": set(&device.SessionTimeout, parseTimeout),
		}.decode,
		"features": fields{
			"txid":              set(&device.Features.Txid, parseBool),
			"private-candidate": set(&device.Features.PrivateCandidate, parseBool),
			"shared-candidate":  set(&device.Features.SharedCandidate, parseBool),
			"nmda":              set(&device.Features.NMDA, parseBool),
			"pagination":        set(&device.Features.Pagination, parseBool),
			"yang-library":      set(&device.Features.YANGLibrary, parseBool),
			"compare":           set(&device.Features.Compare, parseBool),
			"subscriptions":     set(&device.Features.Subscriptions, parseBool),
		}.decode,
		"push": fields{
			"max-subscriptions":          set(&device.Push.MaxSubscriptions, countUpTo(1<<20)),
			"max-subscriptions-per-user": set(&device.Push.MaxSubscriptionsPerUser, countUpTo(1<<20)),
			"min-period":                 set(&device.Push.MinPeriod, parseTimeout),
			"max-queue":                  set(&device.Push.MaxQueue, parseSize),
			"poll-interval":              set(&device.Push.PollInterval, parseDuration),
			"envelope":                   set(&device.Push.Envelope, parseBool),
		}.decode,
		"retention": fields{
			"max-age":  set(&device.Retention.MaxAge, parseDuration),
			"max-size": set(&device.Retention.MaxSize, orZero(parseSize)),
		}.decode,
		"sync": fields{
			"max-staleness":  set(&device.Sync.MaxStaleness, parseDuration),
			"audit-interval": set(&device.Sync.AuditInterval, parseDuration),
			"serve-stale":    set(&device.Sync.ServeStale, parseBool),
			"signal":         setSignal(&device.Sync),
		}.decode,
	}
}

// addDevice takes an entry of devices, or a row of the inventory.
func (d *decoder) addDevice(own value) error {
	v := d.withDefaults(own)
	device := new(DefaultDevice())
	d.devices = append(d.devices, device)
	if err := d.deviceFields(device).decode(v); err != nil {
		return err
	}
	if err := v.requireAll("name", "address", "username"); err != nil {
		return err
	}
	return errors.Join(
		// Some file systems ignore case.
		claimName(d.deviceNames, strings.ToLower(device.Name), v),
		v.requireCredential("key-file", "password-file", "password-env"),
		applyPort(device, own, v),
		checkProbe(device.Profile, v),
		d.admitPassThrough(device, v),
	)
}

// applyPort gives the key port to an address that has none.
func applyPort(device *Device, own, merged value) error {
	port, isSet := merged.member("port")
	if !isSet {
		return nil
	}
	written, _ := merged.member("address")
	address, err := parseAddressWithPort(written.scalar, port.scalar)
	if err != nil {
		return port.errorf("%w", err)
	}
	if _, isOwn := own.member("port"); isOwn {
		given, _ := splitAddress(":" + port.scalar)
		if given.port != address.port {
			return port.errorf("the address has another port")
		}
	}
	device.Address = address.String()
	return nil
}
