package yangpatch

import (
	"bufio"
	"cmp"
	"io"
	"strconv"

	"ncgw/internal/netconf"
	"ncgw/internal/schema"
	"ncgw/internal/tree"
	"ncgw/internal/xmlscan"
)

const txidCompareNS = "urn:ietf:params:xml:ns:yang:ietf-netconf-txid-nmda-compare"

// Options shape a comparison.
type Options struct {
	Model            *schema.Schema
	PatchID, Comment string
	// Txid gives the most recent txids for an Edit's Path. Empty ones are left out.
	Txid func(path tree.Path) (etag, lastModified string)
}

// WriteComparison writes the <differences> of RFC 9144: a patch that turns source into target.
func WriteComparison(out io.Writer, source, target tree.Node, options Options) error {
	w := newWriter(out)
	w.WriteString(`<differences xmlns="` + netconf.CompareNS + `"><yang-patch>`)
	w.leaf("patch-id", cmp.Or(options.PatchID, "compare"))
	w.leaf("comment", options.Comment)
	w.edits(Edits(options.Model, source, target), func(edit Edit) {
		w.value("source-value", edit.Old)
		if options.Txid == nil {
			return
		}
		if etag, lastModified := options.Txid(edit.Path); etag+lastModified != "" {
			w.WriteString(`<most-recent xmlns="` + txidCompareNS + `">`)
			w.leaf("etag-value", etag)
			w.leaf("last-modified-value", lastModified)
			w.WriteString("</most-recent>")
		}
	})
	w.WriteString("</yang-patch></differences>")
	return w.Flush()
}

// WriteEdits writes the <edit> elements alone, in the namespace of the
// <yang-patch> that the caller puts around them.
func WriteEdits(out io.Writer, edits []Edit) error {
	w := newWriter(out)
	w.edits(edits, func(Edit) {})
	return w.Flush()
}

// A writer keeps its first error for Flush.
type writer struct {
	*bufio.Writer
	values *tree.Encoder
}

func newWriter(out io.Writer) writer {
	buffered := bufio.NewWriter(out)
	return writer{buffered, tree.NewEncoder(buffered)}
}

// WriteString leaves its error to Flush.
func (w writer) WriteString(xml string) { _, _ = w.Writer.WriteString(xml) }

func (w writer) edits(edits []Edit, augment func(Edit)) {
	for i, edit := range edits {
		w.WriteString("<edit>")
		w.leaf("edit-id", strconv.Itoa(i+1))
		w.leaf("operation", string(edit.Operation))
		w.leaf("target", edit.Target)
		if edit.Point != "" {
			w.leaf("point", edit.Point)
			w.leaf("where", "after")
		} else if edit.Operation == Insert || edit.Operation == Move {
			w.leaf("where", "first")
		}
		w.value("value", edit.New)
		augment(edit)
		w.WriteString("</edit>")
	}
}

func (w writer) leaf(name, text string) {
	if text != "" {
		w.WriteString("<" + name + ">" + string(xmlscan.AppendText(nil, text)) + "</" + name + ">")
	}
}

func (w writer) value(name string, node tree.Node) {
	if node.Exists() {
		w.WriteString("<" + name + ">")
		w.values.Write(node)
		_ = w.values.Flush()
		w.WriteString("</" + name + ">")
	}
}
