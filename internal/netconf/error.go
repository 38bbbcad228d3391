package netconf

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"

	"github.com/beevik/etree"

	"ncgw/internal/xmlscan"
)

// ErrorType is the layer that an error belongs to.
type ErrorType string

// The error types of RFC 6241.
const (
	RPCLayer    ErrorType = "rpc"
	Protocol    ErrorType = "protocol"
	Application ErrorType = "application"
)

// ErrorTag names an error condition.
type ErrorTag string

// The error tags of RFC 6241, appendix A.
const (
	AccessDenied          ErrorTag = "access-denied"
	BadAttribute          ErrorTag = "bad-attribute"
	BadElement            ErrorTag = "bad-element"
	DataExists            ErrorTag = "data-exists"
	DataMissing           ErrorTag = "data-missing"
	InUse                 ErrorTag = "in-use"
	InvalidValue          ErrorTag = "invalid-value"
	LockDenied            ErrorTag = "lock-denied"
	MalformedMessage      ErrorTag = "malformed-message"
	MissingAttribute      ErrorTag = "missing-attribute"
	MissingElement        ErrorTag = "missing-element"
	OperationFailed       ErrorTag = "operation-failed"
	OperationNotSupported ErrorTag = "operation-not-supported"
	ResourceDenied        ErrorTag = "resource-denied"
	RollbackFailed        ErrorTag = "rollback-failed"
	TooBig                ErrorTag = "too-big"
	UnknownAttribute      ErrorTag = "unknown-attribute"
	UnknownElement        ErrorTag = "unknown-element"
	UnknownNamespace      ErrorTag = "unknown-namespace"
)

// Error is an rpc-error.
type Error struct {
	Type         ErrorType
	Tag          ErrorTag
	AppTag       string
	Path         string
	PathBindings []xmlscan.Binding
	Message      string
	Info         []*etree.Element
}

// Errorf makes an error with a message.
func Errorf(errorType ErrorType, tag ErrorTag, format string, args ...any) *Error {
	return &Error{Type: errorType, Tag: tag, Message: fmt.Sprintf(format, args...)}
}

func (e *Error) Error() string {
	if e.Message == "" {
		return string(e.Tag)
	}
	return string(e.Tag) + ": " + e.Message
}

// WithAppTag sets the error-app-tag.
func (e *Error) WithAppTag(appTag string) *Error {
	e.AppTag = appTag
	return e
}

// WithInfo adds a leaf of the base namespace to the error-info.
func (e *Error) WithInfo(name, value string) *Error {
	leaf := etree.NewElement(name)
	leaf.SetText(value)
	e.Info = append(e.Info, leaf)
	return e
}

// InfoValue returns the text of a leaf of the error-info, or "".
func (e *Error) InfoValue(name string) string {
	for _, leaf := range e.Info {
		if leaf.Tag == name {
			return xmlscan.Trim(leaf.Text())
		}
	}
	return ""
}

// Append appends the rpc-error element, for a parent in the base namespace.
func (e *Error) Append(dst []byte) []byte {
	root := etree.NewElement("rpc-error")
	root.CreateElement("error-type").SetText(string(e.Type))
	root.CreateElement("error-tag").SetText(string(e.Tag))
	root.CreateElement("error-severity").SetText("error")
	if e.AppTag != "" {
		root.CreateElement("error-app-tag").SetText(e.AppTag)
	}
	if e.Path != "" {
		path := root.CreateElement("error-path")
		for _, binding := range e.PathBindings {
			path.CreateAttr("xmlns:"+binding.Prefix, binding.URI)
		}
		path.SetText(e.Path)
	}
	if e.Message != "" {
		message := root.CreateElement("error-message")
		message.CreateAttr("xml:lang", "en")
		message.SetText(e.Message)
	}
	if len(e.Info) > 0 {
		info := root.CreateElement("error-info")
		for _, element := range e.Info {
			info.AddChild(element.Copy())
		}
	}
	return appendElement(dst, root)
}

func appendElement(dst []byte, element *etree.Element) []byte {
	out := bytes.NewBuffer(dst)
	element.WriteTo(out, &etree.WriteSettings{CanonicalText: true})
	return out.Bytes()
}

// FirstError returns the first rpc-error that is no mere warning, or nil. It
// looks at any depth outside <data>, because Junos nests errors in results.
func FirstError(element *xmlscan.Element) *Error {
	if element.Local == "rpc-error" {
		if element.Child("error-severity").Value() == "warning" {
			return nil
		}
		return parseError(element)
	}
	if IsJunosError(element) {
		return parseJunosError(element)
	}
	if element.Local == "data" {
		return nil
	}
	for _, child := range element.Children {
		if err := FirstError(child); err != nil {
			return err
		}
	}
	return nil
}

func parseError(element *xmlscan.Element) *Error {
	err := &Error{
		Type:    ErrorType(element.Child("error-type").Value()),
		Tag:     ErrorTag(element.Child("error-tag").Value()),
		AppTag:  element.Child("error-app-tag").Value(),
		Message: element.Child("error-message").Value(),
	}
	err.Type, err.Tag = cmp.Or(err.Type, Application), cmp.Or(err.Tag, OperationFailed)
	if id := element.Child("error-info").Child("session-id"); id != nil {
		return err.WithInfo("session-id", id.Value())
	}
	return err
}

// DeviceUnreachable is the app-tag of errors for a device that the gateway cannot connect to.
const DeviceUnreachable = "device-unreachable"

// OutcomeUnknown is the app-tag of errors for a write whose reply or read-back was lost.
const OutcomeUnknown = "outcome-unknown"

// NotRecorded is the app-tag of errors for a write that was not sent, because the store could not take its intent.
const NotRecorded = "not-recorded"

// PreconditionFailed is the app-tag of errors for a condition in an HTTP header.
const PreconditionFailed = "precondition-failed"

// SessionsExhausted is the app-tag of errors for a request that got no session with its device.
const SessionsExhausted = "device-sessions-exhausted"

// IsConflict is true of the error for a private candidate that conflicts with running.
func (e *Error) IsConflict() bool { return e.hasInfo("conflict") }

// IsFailedCondition is true of the error for a txid that no longer holds, in either protocol.
func (e *Error) IsFailedCondition() bool {
	return e.hasInfo("txid-value-mismatch-error-info") || e.AppTag == PreconditionFailed
}

func (e *Error) hasInfo(name string) bool {
	return slices.ContainsFunc(e.Info, func(info *etree.Element) bool { return info.Tag == name })
}
