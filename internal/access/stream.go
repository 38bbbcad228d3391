package access

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"

	"ncgw/internal/access/rulepath"
	"ncgw/internal/netconf"
	"ncgw/internal/schema"
	"ncgw/internal/tree"
	"ncgw/internal/xmlscan"
)

const (
	flushSize = 32 << 10
	// maxUnparsed bounds the rest of a malformed message, which is held to look for secrets in it.
	maxUnparsed = 64 << 20
)

// Relay copies a device's message with its secrets masked, its errors scrubbed,
// and every other byte unchanged. It applies no rules to data, so it is not for
// reads by a role that Hides.
func (r *Rights) Relay(out io.Writer, in io.Reader, known Known) error {
	m := newMasker(r.root, out, in)
	m.known, m.frames[0].outside = known, true
	err := m.run()
	if errors.As(err, new(*xmlscan.SyntaxError)) || errors.Is(err, xmlscan.ErrLimit) {
		return m.passUnparsed(err)
	}
	return err
}

// A tape keeps the input until it is known what to do with it.
type tape struct {
	in    io.Reader
	out   io.Writer
	held  bytes.Buffer
	start int64 // the offset of held
	err   error
}

func (t *tape) Read(p []byte) (int, error) {
	n, err := t.in.Read(p)
	t.held.Write(p[:n])
	return n, err
}

func (t *tape) take(to int64) []byte {
	taken := t.held.Next(int(to - t.start))
	t.start = to
	return taken
}

func (t *tape) write(p []byte) {
	if t.err == nil && len(p) > 0 {
		_, t.err = t.out.Write(p)
	}
}

// replace writes the input up to a span, and then text in its place.
func (t *tape) replace(from, to int64, text string) {
	t.write(t.take(from))
	t.take(to)
	t.write([]byte(text))
}

type masker struct {
	tape
	reader *xmlscan.Reader
	known  Known // nil inside a tree
	frames []frame
}

// A frame is an open element.
type frame struct {
	place
	// outside is true until data begins, and in what is no data.
	outside bool
	// prose marks a top-level element without YANG, whose text may be a whole configuration.
	prose   bool
	keys    []tree.Node    // those of an entry that have come
	masked  []*schema.Node // the leaves that have their placeholder
	hasText bool           // a placeholder stands for the element's text
}

// newMasker is for an element whose parent is at a place.
func newMasker(parent place, out io.Writer, in io.Reader) *masker {
	m := &masker{tape: tape{in: in, out: out}, frames: []frame{{place: parent}}}
	m.reader = xmlscan.NewReader(&m.tape, xmlscan.Options{Lenient: true})
	return m
}

func (m *masker) run() error {
	for m.err == nil {
		from := m.reader.Offset()
		if from-m.start >= flushSize {
			m.write(m.take(from))
		}
		token, err := m.reader.Next()
		switch {
		case err != nil:
		case token == xmlscan.Start:
			err = m.startElement()
		case token == xmlscan.End:
			m.frames = m.frames[:len(m.frames)-1]
		case token == xmlscan.Text:
			m.text(from)
		default:
			m.write(m.held.Bytes())
			return m.err
		}
		if err != nil {
			return err
		}
	}
	return m.err
}

func (m *masker) top() *frame { return &m.frames[len(m.frames)-1] }

func (m *masker) text(from int64) {
	switch f := m.top(); {
	case f.secret && f.hasText && !xmlscan.IsBlank(m.reader.Text):
		m.replace(from, m.reader.Offset(), "")
	case xmlscan.IsBlank(m.reader.Text):
	case f.secret:
		f.hasText = true
		m.replace(from, m.reader.Offset(), Placeholder)
	case f.outside || f.prose:
		if text, found := m.known().mask(string(m.reader.Text)); found {
			m.replace(from, m.reader.Offset(), string(xmlscan.AppendText(nil, text)))
		}
	}
}

func (m *masker) startElement() error {
	parent, tag := m.top(), &m.reader.Tag
	if m.known != nil && tag.Local == "rpc-error" {
		return m.rpcError()
	}
	f := m.frameFor(parent, tag.Name)
	switch {
	case f.keyless:
		return m.skip(tag.Span.From, "")
	case f.of != nil && f.of.IsKey() && !parent.keyless:
		return m.key(parent, f.of)
	case f.secret && f.of != nil && f.of.Type != nil && f.of.Type.Base != schema.EmptyType:
		if slices.Contains(parent.masked, f.of) {
			return m.skip(tag.Span.From, "")
		}
		parent.masked = append(parent.masked, f.of)
		return m.skip(tag.AttrsEnd(), ">"+Placeholder+"</"+tag.QualifiedName()+">")
	case !f.outside && !f.prose && f.isClean():
		return m.pass()
	}
	m.frames = append(m.frames, f)
	return nil
}

// frameFor lets data begin anywhere in a message, since each vendor wraps it in its own way.
func (m *masker) frameFor(parent *frame, name xmlscan.Name) frame {
	if !parent.outside {
		p := parent.element(name)
		return frame{place: p, prose: m.known != nil && len(m.frames) == 3 && (p.of == nil || p.of.IsOpen())}
	}
	root := parent.rights.root
	if name.Local == "data" && len(m.frames) == 2 {
		return frame{place: root}
	}
	if (name.Space == netconf.EventsNS || name.Local == "eventTime") && !parent.secret {
		return frame{place: root.withoutSecrets()}
	}
	from := parent.place
	from.of, from.depth, from.live = root.of, 0, nil
	f := frame{place: from.element(name)}
	if f.outside = f.of == nil; f.outside {
		for _, steps := range root.pending {
			if !steps[0].AnyDepth {
				f.pending = append(f.pending, steps)
			}
		}
	}
	return f
}

func (p place) withoutSecrets() place {
	p.of, p.pending, p.below = nil, nil, 0
	return p
}

// key narrows an entry's place, which so far holds for any entry. A key is never masked.
func (m *masker) key(entry *frame, of *schema.Node) error {
	element, err := m.reader.Element()
	if err == nil && len(m.frames) > 1 && !m.frames[len(m.frames)-2].outside {
		entry.keys = append(entry.keys, tree.NewLeaf(of, element.Text, element.Scope))
		entry.place = m.frames[len(m.frames)-2].enter(entry.of, entry.of.Name, withKeys(entry.of, entry.keys))
	}
	return err
}

// skip replaces the rest of the element that has just started.
func (m *masker) skip(from int64, text string) error {
	m.frames = append(m.frames, frame{place: place{secret: true}})
	if err := m.reader.Skip(); err != nil {
		return err
	}
	m.frames = m.frames[:len(m.frames)-1]
	m.replace(from, m.reader.Offset(), text)
	return nil
}

// pass leaves the element that has just started as it is.
func (m *masker) pass() error {
	for depth := m.reader.Depth(); m.reader.Depth() >= depth && m.err == nil; {
		if _, err := m.reader.Next(); err != nil {
			return err
		}
		if m.reader.Offset()-m.start >= flushSize {
			m.write(m.take(m.reader.Offset()))
		}
	}
	return nil
}

func (m *masker) rpcError() error {
	element, err := m.reader.Element()
	if err != nil {
		return err
	}
	if scrubbed, changed := m.frames[0].rights.scrub(element, m.known); changed {
		m.replace(element.Span.From, element.End, scrubbed)
	}
	return nil
}

// passUnparsed relays the rest of a malformed message if nothing in it looks like a secret.
func (m *masker) passUnparsed(cause error) error {
	rights := m.frames[0].rights
	if _, err := io.CopyN(io.Discard, &m.tape, maxUnparsed); !errors.Is(err, io.EOF) {
		return errors.Join(cause, err)
	}
	_, quotes := m.known().mask(m.held.String())
	if quotes || rights.hides || slices.ContainsFunc(m.frames, func(f frame) bool { return f.secret }) ||
		slices.ContainsFunc(rights.secretNames(), func(name string) bool { return bytes.Contains(m.held.Bytes(), []byte(name)) }) {
		return fmt.Errorf("the device's message is withheld, because secrets in it cannot be masked: %w", cause)
	}
	m.write(m.held.Bytes())
	return m.err
}

// secretNames returns texts of which XML with a secret holds at least one.
func (r *Rights) secretNames() (names []string) {
	for parent := range r.marks {
		for _, child := range parent.Children {
			if child.Secret {
				names = append(names, child.Name)
			}
		}
	}
	for _, steps := range r.root.pending {
		name := ""
		for _, s := range steps {
			if s.Name != rulepath.AnyName {
				name = s.Name
			}
		}
		names = append(names, name)
	}
	return names
}
