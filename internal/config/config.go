// Package config reads the gateway's configuration file, which
// docs/configuration.md describes, into validated Go values.
//
// An error names the file, the line and the key, and never quotes a secret.
package config

import (
	"fmt"
	"log/slog"
	"time"

	"golang.org/x/crypto/ssh"

	"ncgw/internal/codec"
	"ncgw/internal/profile"
	"ncgw/policy"
)

// Config is a configuration with its paths made absolute, its secrets read
// and its defaults filled in.
type Config struct {
	DataDir   string
	YangDirs  []string
	Listen    string // the NETCONF address that all devices share
	HTTP      HTTP
	Telemetry Telemetry
	Log       Log
	Limits    Limits
	Users     []policy.User
	Roles     []policy.RoleDefinition
	Devices   []Device
	Cluster   *Cluster // nil on a single node

	Receivers     []Receiver
	Subscriptions []Subscription
	SIDs          *codec.SIDs // nil unless a subscription uses them

	RevokedKeysFile string // empty: no key is revoked

	// Warnings are those of Check that reading the files gives.
	Warnings []*Problem
}

// Telemetry says where spans go. An empty field leaves the choice to the
// OTEL_* variables.
type Telemetry struct {
	Endpoint string
	Protocol string
}

// Log says what the gateway logs, and in which format.
type Log struct {
	Level slog.Level
	JSON  bool
}

// Limits bound what clients and devices can cost. Sizes are in bytes.
type Limits struct {
	MaxRequestSize   int64
	MaxDepth         int   // of XML elements
	MaxConfigSize    int64 // of a device reply that becomes a shadow
	TreeMemory       int64 // budget for loaded trees
	ViewMemory       int64 // budget for sorted and filtered views of lists
	SnapshotMemory   int64 // each user's budget for pagination snapshots
	SnapshotLifetime time.Duration
	MaxSessions      int
	LoginTimeout     time.Duration // for the SSH handshake, and again for the hello
	SendTimeout      time.Duration // a client that takes no bytes for this long is dropped

	MaxHandshakes             int // connections that have not logged in yet
	MaxSessionsPerUser        int
	MaxFailedLoginsPerUser    int // at once, and again in each FailedLoginPeriod
	MaxFailedLoginsPerAddress int
	FailedLoginPeriod         time.Duration
	RequestMemory             int64         // budget for all requests under way
	ReceiveTimeout            time.Duration // for a large request to arrive
	MaxXPathSteps             int
	MaxCandidatesPerUser      int
	CandidateMemory           int64 // each user's budget for uncommitted changes
}

// Device is a router behind the gateway. Printing one shows no credential.
type Device struct {
	Name           string
	Address        string // HOST:PORT
	Username       string
	Password       string     `json:"-"`
	Signer         ssh.Signer `json:"-"`
	KnownHostsFile string     // empty: pin the host key on first use
	Listen         string     // empty: no address of its own
	HTTPListen     string     // likewise, for RESTCONF
	ConnectTimeout time.Duration
	RPCTimeout     time.Duration // longest silence while waiting for a reply
	LockTimeout    time.Duration // longest wait for another session's lock
	SessionTimeout time.Duration // longest wait for one of MaxSessions
	MaxSessions    int           // counting the gateway's own
	Sync           Sync
	Retention      Retention
	Features       Features
	Push           Push
	Publisher      uint32              // zero: see PublisherID
	Profile        profile.Choice      `json:"-"`
	Secrets        []string            // paths, beside those of its modules and its profile
	PassThrough    *policy.PassThrough // nil: the device checks no client's password
}

// Features are what the gateway may add to a device.
type Features struct {
	Txid             bool
	PrivateCandidate bool
	SharedCandidate  bool
	NMDA             bool
	Compare          bool
	Pagination       bool
	YANGLibrary      bool
	Subscriptions    bool
}

// Push holds the limits and the form of the subscriptions to a device.
type Push struct {
	MaxSubscriptions, MaxSubscriptionsPerUser int
	MinPeriod                                 time.Duration
	MaxQueue                                  int64
	PollInterval                              time.Duration
	Envelope                                  bool
}

// String returns the device's name and where the gateway logs in.
func (d Device) String() string { return fmt.Sprintf("%s (%s@%s)", d.Name, d.Username, d.Address) }

// GoString keeps the credentials out of the %#v format.
func (d Device) GoString() string { return d.String() }

// Sync says how a device's shadow is kept fresh.
type Sync struct {
	MaxStaleness  time.Duration
	AuditInterval time.Duration // zero: no periodic audit
	ServeStale    bool
	IgnoreEvents  bool
	IgnoreProbe   bool
}

// Retention bounds a device's change log. Zero is no bound.
type Retention struct {
	MaxAge  time.Duration
	MaxSize int64
}

// DefaultLimits returns the limits of a file that sets none.
func DefaultLimits() Limits {
	return Limits{
		MaxRequestSize:   64 << 20,
		MaxDepth:         128,
		MaxConfigSize:    1 << 30,
		TreeMemory:       1 << 30,
		ViewMemory:       64 << 20,
		SnapshotMemory:   256 << 20,
		SnapshotLifetime: 10 * time.Minute,
		MaxSessions:      4096,
		LoginTimeout:     30 * time.Second,
		SendTimeout:      time.Minute,

		MaxHandshakes:             1024,
		MaxSessionsPerUser:        2048,
		MaxFailedLoginsPerUser:    5,
		MaxFailedLoginsPerAddress: 20,
		FailedLoginPeriod:         5 * time.Minute,
		RequestMemory:             1 << 30,
		ReceiveTimeout:            5 * time.Minute,
		MaxXPathSteps:             100_000_000,
		MaxCandidatesPerUser:      1024,
		CandidateMemory:           512 << 20,
	}
}

// DefaultDevice returns a device that lacks only name, address and credentials.
func DefaultDevice() Device {
	return Device{
		ConnectTimeout: 30 * time.Second,
		RPCTimeout:     5 * time.Minute,
		LockTimeout:    10 * time.Second,
		SessionTimeout: 30 * time.Second,
		MaxSessions:    16,
		Features:       Features{Txid: true, PrivateCandidate: true, SharedCandidate: true, NMDA: true, Compare: true, Pagination: true, YANGLibrary: true, Subscriptions: true},
		Push:           Push{MaxSubscriptions: 4096, MaxSubscriptionsPerUser: 1024, MinPeriod: 100 * time.Millisecond, MaxQueue: 4 << 20, PollInterval: 10 * time.Second},
		Sync:           Sync{AuditInterval: 5 * time.Minute},
	}
}

// Load reads the configuration at path, and the files and environment
// variables that it names.
func Load(path string) (*Config, error) {
	file, err := decodeFile(path)
	if err != nil {
		return nil, err
	}
	config, err := file.resolve()
	if err == nil {
		config.Warnings = file.warnings
	}
	return config, err
}

// DataDir checks the file at path and returns its data directory. It reads
// nothing else, so it works for someone who cannot read the secrets.
func DataDir(path string) (string, error) {
	file, err := decodeFile(path)
	if err != nil {
		return "", err
	}
	return file.config.DataDir, nil
}
