package simrouter

import (
	"bytes"
	"errors"

	"ncgw/internal/netconf"
)

// Call is a request that the router is about to execute.
type Call struct {
	SessionID uint32
	User      string
	Operation string // its local name
	Request   *netconf.Request
}

// Cut says when a Fault cuts the connection.
type Cut uint8

// The moments for a cut.
const (
	NoCut      Cut = iota
	CutBefore      // the request is not executed
	CutAfter       // it is executed, but not answered
	CutInReply     // it is executed, and half of the reply is sent
)

// Fault is what goes wrong with a Call. The zero Fault is nothing.
type Fault struct {
	// Error is the answer, and the request is not executed.
	Error *netconf.Error
	// Body is the content of the <rpc-reply>, sent unchecked, and the request is not executed.
	Body string
	// Partial makes an edit-config apply only its first top-level element,
	// whatever its error-option, and fail with Error or else operation-failed.
	// Any other request just fails.
	Partial bool
	Cut     Cut
}

// SetHook installs a function that sees every well-formed request before it is
// executed, or with nil removes it. The hook may block and may call the router's
// methods. Sessions call it concurrently.
func (r *Router) SetHook(hook func(Call) Fault) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.hook = hook
}

func (r *Router) consultHook(c Call) Fault {
	r.mu.Lock()
	hook := r.hook
	r.mu.Unlock()
	if hook == nil {
		return Fault{}
	}
	fault := hook(c)
	if fault.Partial && fault.Error == nil {
		fault.Error = netconf.Errorf(netconf.Application, netconf.OperationFailed, "simulated failure")
	}
	fault.Partial = fault.Partial && c.Operation == "edit-config"
	return fault
}

// cut ends the session first, so that a client who sees the cut finds its locks free.
func (s *session) cut() error {
	s.end()
	return errors.Join(errors.New("cut by a fault"), s.connection.Close())
}

func (s *session) sendHalf(message body) {
	var framed bytes.Buffer
	writer := netconf.NewWriter(&framed)
	if s.chunked {
		writer.UseChunks()
	}
	if writer.Stream(message) == nil {
		_, _ = s.channel.Write(framed.Bytes()[:framed.Len()/2])
	}
}
