package netconf

import "time"

// DefaultConfirmTimeout is that of a confirmed commit which names none.
const DefaultConfirmTimeout = 600 * time.Second
