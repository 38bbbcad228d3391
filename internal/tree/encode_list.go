package tree

import "ncgw/internal/schema"

// minLongList is where it pays to prepare a list's tags.
const minLongList = 32

// A tag is copied as a whole array, which takes a few instructions, and then cut to its length.
type tag struct {
	text   [32]byte
	length int // 0 if it has not been made, or does not fit
}

func makeTag(opening, name string) (t tag) {
	if text := opening + name + ">"; len(text) <= len(t.text) {
		t.length = copy(t.text[:], text)
	}
	return t
}

type tagPair struct{ start, end tag }

func tagsOf(of *schema.Node) tagPair { return tagPair{makeTag("<", of.Name), makeTag("</", of.Name)} }

// appendTo needs room for the whole array.
func (t *tag) appendTo(buffer []byte) []byte {
	at := len(buffer)
	*(*[len(t.text)]byte)(buffer[at : at+len(t.text)]) = t.text
	return buffer[:at+t.length]
}

// writeLongList is most of a full read. The list is in its parent's namespace.
func (e *Encoder) writeLongList(list Node) {
	own, leaves := tagsOf(list.schema), make([]*tagPair, len(list.schema.Children))
	for entry := range list.Items() {
		if own.end.length == 0 || !e.writeFlat(entry, &own, leaves) {
			e.WriteWith(entry, nil)
		}
		if e.spill(flushSize); e.Failed() {
			return
		}
	}
}

// writeFlat writes nothing unless the entry holds only plain leaves of its own module, and fits in the buffer.
func (e *Encoder) writeFlat(entry Node, own *tagPair, leaves []*tagPair) (written bool) {
	const tagRoom = 4 * len(tag{}.text)
	buffer, packed := e.buffer, entry.body.packed
	if entry.body.inner != nil || entry.body.extra != nil || packed == "" || cap(buffer)-len(buffer) < tagRoom {
		return false
	}
	for buffer = own.start.appendTo(buffer); packed != ""; {
		header, rest := takeNumber(packed)
		size, rest := takeNumber(rest)
		tags := leaves[header>>1]
		if tags == nil {
			tags = new(tagPair)
			if of := entry.schema.Children[header>>1]; of.Module == entry.schema.Module {
				*tags = tagsOf(of)
			}
			leaves[header>>1] = tags
		}
		if size&isPlain == 0 || tags.end.length == 0 || cap(buffer)-len(buffer) < size>>1+tagRoom {
			return false
		}
		buffer, packed = tags.end.appendTo(append(tags.start.appendTo(buffer), rest[:size>>1]...)), rest[size>>1:]
	}
	e.buffer = own.end.appendTo(buffer)
	return true
}
