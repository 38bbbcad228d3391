package netconf

import (
	"strings"

	"ncgw/internal/xmlscan"
)

// IsJunosError recognises xnm:error, which Junos sends in place of rpc-error
// where its CLI does the work. Its configuration shares that namespace.
func IsJunosError(element *xmlscan.Element) bool {
	return element.Local == "error" && element.Child("message") != nil &&
		(strings.HasPrefix(element.Space, "http://xml.juniper.net/xnm/") || element.Prefix == "xnm")
}

func parseJunosError(element *xmlscan.Element) *Error {
	var parts []string
	for _, name := range []string{"edit-path", "statement", "message"} {
		if text := element.Child(name).Value(); text != "" {
			parts = append(parts, text)
		}
	}
	return Errorf(Application, OperationFailed, "%s", strings.Join(parts, ": "))
}

// AppendErrors appends all errors and warnings in a reply as self-contained rpc-errors.
func AppendErrors(dst []byte, reply *xmlscan.Element) []byte {
	reply.Walk(func(element *xmlscan.Element) {
		if element.Local == "rpc-error" {
			dst = xmlscan.AppendElement(dst, element)
		} else if IsJunosError(element) {
			dst = parseJunosError(element).Append(dst)
		}
	})
	return dst
}
