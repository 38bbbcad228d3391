// Package layout names the buckets of a device's store, for the packages that write and copy it.
package layout

// Numbers in keys are big-endian, and structured values are CBOR, which unlike
// JSON keeps a value that is not UTF-8.
var (
	Meta        = []byte("meta")        // name → value
	Epochs      = []byte("epochs")      // first sequence number → epoch id
	Headers     = []byte("log")         // sequence number → header; the bucket's own sequence is the oldest retained
	Changes     = []byte("log-changes") // sequence number → encoding byte, changes
	Checkpoints = []byte("checkpoints") // sequence number → checkpoint
	Refused     = []byte("refused")     // microseconds, user → refused write

	// These can be made again from those above.
	Tree    = []byte("tree")
	ByTime  = []byte("log-by-time")  // microseconds → sequence number
	ByTrace = []byte("log-by-trace") // trace id, sequence number → nothing
)

// Original are the buckets that cannot be made from others.
var Original = [][]byte{Meta, Epochs, Headers, Changes, Checkpoints, Refused}

// Keys of Meta that more than one package knows.
const (
	// IdentityKey has what the device last said of itself, which names its modules.
	IdentityKey = "identity"
	// VersionKey has the version in a cluster's etcd that the file is a copy of.
	VersionKey = "cluster-version"
)
