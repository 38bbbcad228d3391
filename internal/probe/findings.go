package probe

// Findings are what a probe learnt. A part that it did not get to is nil or empty.
type Findings struct {
	Address   string   `json:"address"`
	Username  string   `json:"username"`
	SSHServer string   `json:"ssh-server,omitempty"`
	HostKey   *HostKey `json:"host-key,omitempty"`

	Profile string `json:"profile,omitempty"`
	// ProfileIsSet is false if the hello decided.
	ProfileIsSet bool     `json:"profile-is-set,omitempty"`
	Capabilities []string `json:"capabilities,omitempty"`

	Schemas       *Schemas       `json:"schemas,omitempty"`
	Signal        *Signal        `json:"signal,omitempty"`
	Configuration *Configuration `json:"configuration,omitempty"`
	Features      []Feature      `json:"features,omitempty"`

	Failure *Failure `json:"failure,omitempty"`
}

// HostKey is the key that the device showed.
type HostKey struct {
	Type        string `json:"type"`
	Fingerprint string `json:"fingerprint"`
	// KnownHostsLine would make it known.
	KnownHostsLine string `json:"known-hosts-line"`
	// Known is true if it is the key on file.
	Known bool `json:"known"`
}

// Schemas names modules and submodules by where their text came from.
type Schemas struct {
	Served   []string  `json:"served"`
	Local    []string  `json:"local"`
	Missing  []string  `json:"missing"`
	Problems []Problem `json:"problems"`
}

// Problem is a fault in a module whose text could be had.
type Problem struct {
	Module string `json:"module"`
	Cause  string `json:"cause"`
}

// Signal is how the gateway learns of changes.
type Signal struct {
	// Kind is "events", "probe" or "none".
	Kind string `json:"kind"`
	// Reasons say why it is not a better one.
	Reasons []string `json:"reasons,omitempty"`
}

// Configuration measures running, as XML without white space between elements.
type Configuration struct {
	Bytes       int `json:"bytes"`
	ListEntries int `json:"list-entries"`
	OpaqueBytes int `json:"opaque-bytes"`
	// Opaque is sorted with the largest first.
	Opaque []OpaquePart `json:"opaque"`
}

// OpaquePart is all the data of one name and place that no schema explains.
type OpaquePart struct {
	// Path has no keys, which may be secret.
	Path      string `json:"path"`
	Namespace string `json:"namespace"`
	Bytes     int    `json:"bytes"`
}

// Feature is one of a device's features, by its key in the configuration.
type Feature struct {
	Name  string `json:"name"`
	Works bool   `json:"works"`
	Note  string `json:"note,omitempty"`
}

// Failure is why the gateway cannot work with the device.
type Failure struct {
	// Stage is a device.Stage, "schemas" or "read".
	Stage  string   `json:"stage"`
	Error  string   `json:"error"`
	Advice []string `json:"advice"`
	// Settings are lines for the device's entry in the configuration, and Flags
	// the same for a probe without one.
	Settings []string `json:"settings,omitempty"`
	Flags    []string `json:"flags,omitempty"`
}
