// Package wire is how the gateway's processes encode what they tell each other: in
// CBOR, which unlike JSON keeps a value that is not UTF-8.
package wire

import (
	"math"

	"github.com/fxamacker/cbor/v2"
)

// The options are valid, so neither fails.
var (
	Encoding, _ = cbor.EncOptions{Time: cbor.TimeRFC3339Nano}.EncMode()
	Decoding, _ = cbor.DecOptions{UTF8: cbor.UTF8DecodeInvalid, MaxArrayElements: math.MaxInt32, MaxMapPairs: math.MaxInt32}.DecMode()
)
