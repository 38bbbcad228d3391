package device

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"ncgw/internal/profile"
	"ncgw/internal/tree"
	"ncgw/internal/xmlscan"
)

const (
	huaweiBaseNS = "http://www.huawei.com/netconf/capability/base/1.0"
	// maxParts is about 1 GiB in parts of Huawei's size.
	maxParts = 1 << 15
)

// setID is all that marks a reply of Huawei's as one that stops short.
var setID = xmlscan.Name{Local: "set-id"}

// readInParts fetches the rest of a partial reply, and decodes the whole.
func (s *Session) readInParts(ctx context.Context, first *Reply, decode decodeData) (tree.Node, error) {
	if s.profile.Continuation != profile.ContinueGetNext {
		return tree.Node{}, errors.New("the device sent only a part of its data (set-id); set profile.continuation to get-next")
	}
	part, err := first.parse()
	first.Close()
	whole, size := part.Child("data"), int64(0)
	for count := 1; err == nil; count++ {
		id, more := part.Attr(setID)
		switch size += part.End; {
		case len(part.All("data")) != 1 && (count == 1 || more || part.Child("ok") == nil):
			return tree.Node{}, errors.New("a part of the reply does not hold one <data>")
		case count > maxParts || s.target.MaxDataSize > 0 && size > s.target.MaxDataSize:
			return tree.Node{}, fmt.Errorf("the parts of the reply are %w of %d parts or %d bytes", xmlscan.ErrLimit, maxParts, s.target.MaxDataSize)
		case count > 1 && part.Child("data") != nil:
			joinParts(whole, part.Child("data"))
		}
		if !more {
			xml := append(xmlscan.AppendElement([]byte("<rpc-reply>"), whole), "</rpc-reply>"...)
			return decodeReply(xmlscan.NewBytesReader(xml, xmlscan.Options{Lenient: true}), decode)
		}
		part, err = s.Call(ctx, string(xmlscan.AppendAttr([]byte(`<get-next xmlns="`+huaweiBaseNS+`"`), "", setID.Local, id))+"/>")
	}
	return tree.Node{}, err
}

// joinParts appends the next part's version of an element. A part closes all
// that is open, and the next opens it again, with the keys of any entries.
func joinParts(whole, next *xmlscan.Element) {
	rest := slices.DeleteFunc(slices.Clone(next.Children), func(child *xmlscan.Element) bool {
		earlier := soleLeaf(whole, child.Name)
		return earlier != nil && len(child.Children) == 0 && earlier.Text == child.Text
	})
	if len(rest) > 0 && len(whole.Children) > 0 {
		if last := whole.Children[len(whole.Children)-1]; continues(last, rest[0]) {
			joinParts(last, rest[0])
			rest = rest[1:]
		}
	}
	whole.Children = append(whole.Children, rest...)
}

// continues tells the rest of an element from the next entry of its list, which differs in a key.
func continues(last, next *xmlscan.Element) bool {
	if last.Name != next.Name || len(last.Children) == 0 || len(next.Children) == 0 {
		return false
	}
	return !slices.ContainsFunc(next.Children, func(child *xmlscan.Element) bool {
		earlier := soleLeaf(last, child.Name)
		return earlier != nil && soleLeaf(next, child.Name) != nil && earlier.Text != child.Text
	})
}

// soleLeaf is nil for a name that repeats, as those of leaf-lists do.
func soleLeaf(parent *xmlscan.Element, name xmlscan.Name) (leaf *xmlscan.Element) {
	for _, child := range parent.Children {
		if child.Name == name {
			if leaf != nil || len(child.Children) > 0 {
				return nil
			}
			leaf = child
		}
	}
	return leaf
}
