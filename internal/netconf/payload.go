package netconf

import (
	"slices"

	"ncgw/internal/xmlscan"
)

// Payload returns the children of a filter or config element as self-contained
// XML for a device, which would not understand their txid attributes.
func Payload(holder *xmlscan.Element) string {
	var out []byte
	for _, child := range holder.Children {
		out = append(xmlscan.AppendElement(out, withoutTxids(child)), '\n')
	}
	return string(out)
}

// IsTxid reports whether an attribute belongs to the transaction-id extension.
func IsTxid(attr xmlscan.Attr) bool { return attr.Space == TxidNS }

func withoutTxids(element *xmlscan.Element) *xmlscan.Element {
	bare := *element
	bare.Attrs = slices.DeleteFunc(slices.Clone(element.Attrs), IsTxid)
	bare.Children = make([]*xmlscan.Element, len(element.Children))
	for i, child := range element.Children {
		bare.Children[i] = withoutTxids(child)
	}
	return &bare
}
