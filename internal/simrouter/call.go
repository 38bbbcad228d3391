package simrouter

import (
	"io"
	"slices"

	"ncgw/internal/netconf"
	"ncgw/internal/xmlscan"
)

// body writes the content of a reply. It runs outside the router's mutex.
type body = func(io.Writer) error

var ok = netconf.Content([]byte("<ok/>"))

func refusal(errs ...*netconf.Error) body {
	var content []byte
	for _, err := range errs {
		content = err.Append(content)
	}
	return netconf.Content(content)
}

// call is one request of a session.
type call struct {
	*session
	request    *netconf.Request
	fault      Fault
	subscribed *subscription // to deliver once the reply is out
}

// rpc is an operation that the router knows. run holds the router's mutex.
type rpc struct {
	namespace  string
	parameters []string
	run        func(*call) (body, *netconf.Error)
	offered    func(Options) bool // nil: always
}

func withCandidate(o Options) bool { return !o.WritableRunning }

var rpcs = map[string]rpc{
	"get":             {netconf.BaseNS, []string{"filter"}, (*call).get, nil},
	"get-config":      {netconf.BaseNS, []string{"source", "filter"}, (*call).getConfig, nil},
	"edit-config":     {netconf.BaseNS, []string{"target", "default-operation", "test-option", "error-option", "config"}, (*call).editConfig, nil},
	"copy-config":     {netconf.BaseNS, []string{"target", "source"}, (*call).copyConfig, nil},
	"validate":        {netconf.BaseNS, []string{"source"}, (*call).validate, nil},
	"lock":            {netconf.BaseNS, []string{"target"}, (*call).lock, nil},
	"unlock":          {netconf.BaseNS, []string{"target"}, (*call).unlock, nil},
	"close-session":   {netconf.BaseNS, nil, (*call).closeSession, nil},
	"kill-session":    {netconf.BaseNS, []string{"session-id"}, (*call).killSession, nil},
	"commit":          {netconf.BaseNS, []string{"confirmed", "confirm-timeout", "persist", "persist-id"}, (*call).commit, withCandidate},
	"cancel-commit":   {netconf.BaseNS, []string{"persist-id"}, (*call).cancelCommit, withCandidate},
	"discard-changes": {netconf.BaseNS, nil, (*call).discardChanges, withCandidate},
	"get-schema": {netconf.MonitoringNS, []string{"identifier", "version", "format"}, (*call).getSchema,
		func(o Options) bool { return !o.NoGetSchema }},
	"create-subscription": {netconf.NotificationNS, []string{"stream", "filter", "startTime", "stopTime"}, (*call).subscribe,
		func(o Options) bool { return !o.NoEvents }},
}

func (c *call) answer() body {
	switch {
	case c.fault.Error != nil && !c.fault.Partial:
		return refusal(c.fault.Error)
	case c.fault.Body != "":
		return netconf.Content([]byte(c.fault.Body))
	}
	content, err := c.execute()
	if err != nil {
		return refusal(err)
	}
	return content
}

func (c *call) execute() (body, *netconf.Error) {
	operation := c.request.Operation
	if _, ok := c.request.Envelope.Attr(netconf.MessageID); !ok {
		return nil, netconf.Errorf(netconf.RPCLayer, netconf.MissingAttribute, "the <rpc> has no message-id").
			WithInfo("bad-attribute", netconf.MessageID.Local).WithInfo("bad-element", "rpc")
	}
	known, found := rpcs[operation.Local]
	if !found || !known.owns(operation.Space) || known.offered != nil && !known.offered(c.router.options) {
		return nil, unsupported("<%s> in namespace %.100q", operation.Local, operation.Space)
	}
	if err := c.checkSyntax(known); err != nil {
		return nil, err
	}
	c.router.mu.Lock()
	defer c.router.mu.Unlock()
	switch {
	case c.hasEnded():
		return nil, netconf.Errorf(netconf.Protocol, netconf.OperationFailed, "the session has ended")
	case c.subscription != nil && c.router.options.NoInterleave && operation.Local != "close-session":
		return nil, netconf.Errorf(netconf.Protocol, netconf.ResourceDenied, "a session with a subscription takes no requests")
	}
	return known.run(c)
}

func (r rpc) owns(namespace string) bool {
	return namespace == r.namespace || namespace == "" && r.namespace == netconf.BaseNS
}

func (c *call) checkSyntax(known rpc) *netconf.Error {
	operation := c.request.Operation
	err := txidError(&c.request.Envelope)
	operation.Walk(func(element *xmlscan.Element) {
		if err == nil {
			err = txidError(&element.Tag)
		}
	})
	if err != nil {
		return err
	}
	if len(operation.Attrs) > 0 {
		return unknownAttribute(&operation.Tag, operation.Attrs[0])
	}
	for _, parameter := range operation.Children {
		// Clients disagree on the namespace of <filter> and <config>.
		inNamespace := known.owns(parameter.Space) || netconf.IsBase(parameter.Name, "filter")
		if !inNamespace || !slices.Contains(known.parameters, parameter.Local) || operation.Child(parameter.Local) != parameter {
			return unknownElement(parameter)
		}
	}
	return nil
}

func txidError(tag *xmlscan.Tag) *netconf.Error {
	for _, attr := range tag.Attrs {
		if attr.Space == netconf.TxidNS {
			return unknownAttribute(tag, attr)
		}
	}
	return nil
}

// optional returns a parameter, or nil.
func (c *call) optional(name string) *xmlscan.Element { return c.request.Operation.Child(name) }

func (c *call) required(name string) (*xmlscan.Element, *netconf.Error) {
	if parameter := c.optional(name); parameter != nil {
		return parameter, nil
	}
	return nil, netconf.Errorf(netconf.Protocol, netconf.MissingElement, "<%s> is missing", name).WithInfo("bad-element", name)
}

// oneOf returns the value of a parameter whose default is the first of values.
func (c *call) oneOf(name string, values ...string) (string, *netconf.Error) {
	parameter := c.optional(name)
	if parameter == nil {
		return values[0], nil
	}
	if !slices.Contains(values, parameter.Value()) {
		return "", invalid(name, "it is none of the known values")
	}
	return parameter.Value(), nil
}

func unknownAttribute(tag *xmlscan.Tag, attr xmlscan.Attr) *netconf.Error {
	return netconf.Errorf(netconf.Protocol, netconf.UnknownAttribute, "unknown attribute %s", attr.Local).
		WithInfo("bad-attribute", attr.Local).WithInfo("bad-element", tag.Local)
}

func unknownElement(element *xmlscan.Element) *netconf.Error {
	return netconf.Errorf(netconf.Protocol, netconf.UnknownElement, "unexpected element %s", element.Local).WithInfo("bad-element", element.Local)
}

func invalid(parameter, cause string) *netconf.Error {
	return netconf.Errorf(netconf.Protocol, netconf.InvalidValue, "invalid <%s>: %s", parameter, cause).WithInfo("bad-element", parameter)
}

func unsupported(format string, args ...any) *netconf.Error {
	return netconf.Errorf(netconf.Protocol, netconf.OperationNotSupported, "not supported: "+format, args...)
}
