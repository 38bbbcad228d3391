package xmlscan

import "bytes"

// What a request is charged, in bytes: its text and the copies made of it, and
// for each element and attribute what the parser and the operations build.
const (
	costPerByte      = 4
	costPerElement   = 256
	costPerAttribute = 128
)

// Cost is the memory, in bytes, for what a message has gained since an offset. It errs on the high side.
func Cost(message []byte, from int) int64 {
	added := message[from:]
	elements := bytes.Count(added, []byte("<")) - bytes.Count(message[max(0, from-1):], []byte("</"))
	return int64(len(added))*costPerByte + int64(elements)*costPerElement + int64(bytes.Count(added, []byte("=")))*costPerAttribute
}

// NamespaceCost is that of the declarations that elements get when each is written
// on its own. One long namespace on many short elements is far more than its text.
func NamespaceCost(top *Element) int64 {
	const ordinaryLength = 96
	var cost int
	top.Walk(func(element *Element) {
		length := len(element.Space)
		for _, binding := range element.Scope.UsedBy(element.Text) {
			length += len(binding.URI)
		}
		for _, attr := range element.Attrs {
			length += len(attr.Space)
			for _, binding := range element.Scope.UsedBy(attr.Value) {
				length += len(binding.URI)
			}
		}
		cost += max(0, length-ordinaryLength)
	})
	return int64(cost) * costPerByte
}
