package proxy

import (
	"context"
	"errors"
	"io"

	"ncgw/internal/datastore"
	"ncgw/internal/xmlscan"
)

func (c *call) prepareAmendment(ctx context.Context, amendment *datastore.Amendment) {
	instead := amendment.Instead
	for _, node := range amendment.Withheld {
		c.replace(node, instead)
		instead = ""
	}
	c.amend = func(out io.Writer, in io.Reader) error {
		a := &amender{Amendment: amendment, tape: tape{in: in, out: out}}
		return a.run(ctx)
	}
}

func (c *call) relayAmended(out io.Writer, splices []xmlscan.Splice) error {
	in, pipe := io.Pipe()
	copied := make(chan struct{})
	go func() {
		defer close(copied)
		pipe.CloseWithError(c.reply.CopyTo(pipe, splices))
	}()
	err := c.amend(out, in)
	in.Close()
	<-copied
	return err
}

// A tape holds the bytes that a parser has read until they are passed on or dropped.
type tape struct {
	in     io.Reader
	out    io.Writer
	parser *xmlscan.Reader
	held   []byte
	start  int64 // the offset of held
	// flowing takes what the parser is done with while it skips an element.
	flowing io.Writer
	err     error // of writing
}

func (t *tape) Read(p []byte) (int, error) {
	if t.flowing != nil {
		t.release(t.flowing, t.parser.Offset())
	}
	if t.err != nil {
		return 0, t.err
	}
	n, err := t.in.Read(p)
	t.held = append(t.held, p[:n]...)
	return n, err
}

func (t *tape) release(to io.Writer, offset int64) {
	count := offset - t.start
	if t.err == nil {
		_, t.err = to.Write(t.held[:count])
	}
	t.held, t.start = t.held[count:], offset
}

func (t *tape) write(text string) {
	if t.err == nil {
		_, t.err = io.WriteString(t.out, text)
	}
}

// skip sends the element that was just started one way, and what came before it out.
func (t *tape) skip(to io.Writer) error {
	t.release(t.out, t.parser.Tag.Span.From)
	t.flowing = to
	err := t.parser.Skip()
	if t.flowing = nil; err == nil {
		t.release(to, t.parser.Offset())
	}
	return err
}

// An amender copies a reply byte for byte, but for some top-level elements of its data.
type amender struct {
	*datastore.Amendment
	tape
}

func (a *amender) run(ctx context.Context) error {
	a.parser = xmlscan.NewReader(&a.tape, xmlscan.Options{Lenient: true})
	found, err := a.parser.NextChild()
	for found {
		if found, err = a.parser.NextChild(); found && a.parser.Tag.Local == "data" {
			err = a.data(ctx)
			break
		} else if found {
			err = a.skip(a.out)
			found = err == nil
		}
	}
	// What is no XML goes to the client as it is, like any other such reply.
	if err != nil && !errors.As(err, new(*xmlscan.SyntaxError)) {
		return err
	}
	if a.release(a.out, a.start+int64(len(a.held))); a.err != nil {
		return a.err
	}
	_, err = io.Copy(a.out, a.in)
	return err
}

func (a *amender) data(ctx context.Context) error {
	start := a.parser.Tag
	a.release(a.out, start.AttrsEnd())
	var devices []*xmlscan.Element
	for {
		found, err := a.parser.NextChild()
		if err != nil {
			return err
		}
		if !found {
			break
		}
		switch replaced, needed := a.Replaces(a.parser.Tag.Name); {
		case needed:
			a.release(a.out, a.parser.Tag.Span.From)
			var element *xmlscan.Element
			if element, err = a.parser.Element(); err == nil {
				devices = append(devices, element)
				a.release(io.Discard, a.parser.Offset())
			}
		case replaced:
			err = a.skip(io.Discard)
		default:
			err = a.skip(a.out)
		}
		if err != nil {
			return err
		}
	}
	if a.start < start.Span.To {
		a.write(">") // nothing was in it
	}
	if a.release(io.Discard, a.parser.Offset()); a.err == nil {
		a.err = a.Write(ctx, a.out, devices)
	}
	a.write("</" + start.QualifiedName() + ">")
	return a.err
}
