package netconf

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/iotest"

	"ncgw/internal/xmlscan"
)

// readAll returns the whole messages of a stream, and nil if it ends between two.
func readAll(in io.Reader, chunked bool, limit int64) (messages []string, err error) {
	r := NewReader(in)
	if chunked {
		r.UseChunks()
	}
	for {
		message, err := r.ReadMessage(limit)
		if errors.Is(err, io.EOF) {
			return messages, nil
		}
		if err != nil {
			return messages, err
		}
		messages = append(messages, string(message))
	}
}

func newWriter(out io.Writer, chunked bool) *Writer {
	w := NewWriter(out)
	if chunked {
		w.UseChunks()
	}
	return w
}

var streams = []struct {
	chunked bool
	wire    string
	want    []string
	err     error
}{
	{false, "<a/>]]>]]>\r\n<b/>\n]]>]]>\n", []string{"<a/>", "<b/>\n"}, nil},
	{false, "<a>]]>]] ]>]]></a>]]]>]]>", []string{"<a>]]>]] ]>]]></a>]"}, nil},
	{false, "<!-- user x --> <a/>]]>]]>\n<!-- session end -->\n", []string{"<a/>"}, nil},
	{false, "<!-- ]]>]]> -->]]>]]>", []string{"<!-- ", "-->"}, nil},
	{false, "<a/>]]>]]><b/>]]>]]", []string{"<a/>"}, ErrFraming},
	{false, "<!-- cut", nil, ErrFraming},
	{false, "12345678901234567890123456789012]]>]]>123456789012345678901234567890123]]>]]>", []string{"12345678901234567890123456789012"}, xmlscan.ErrLimit},
	{true, "\n#4\n<a/>\n##\n\n#1\n<\n#1\n\xc3\n#1\n\xa9\n##\n", []string{"<a/>", "<é"}, nil},
	{true, "\n#14\n\n##\n\n#2\n]]>]]>\n##\n", []string{"\n##\n\n#2\n]]>]]>"}, nil},
	{true, "#1\na\n##\n#1\nb\n##\n\n\n\n#1\nc\n##\n\n", []string{"a", "b", "c"}, nil},
	{true, "\n##\n", nil, ErrFraming},
	{true, "\n#0\n\n##\n", nil, ErrFraming},
	{true, "\n#01\na\n##\n", nil, ErrFraming},
	{true, "\n#-1\na\n##\n", nil, ErrFraming},
	{true, "\n#1 \na\n##\n", nil, ErrFraming},
	{true, "\n#\na\n##\n", nil, ErrFraming},
	{true, "\n#4294967296\na", nil, ErrFraming},
	{true, "\n#1\né\n##\n", nil, ErrFraming},
	{true, "\n#2\na\n##\n", nil, ErrFraming},
	{true, "\n#1\na\n##x", nil, ErrFraming},
	{true, "<a/>]]>]]>", nil, ErrFraming},
	{true, "\n#4294967295\n", nil, xmlscan.ErrLimit},
	{true, "\n#16\n1234567890123456\n#17\n", nil, xmlscan.ErrLimit},
}

func TestReadingWithAnySplit(t *testing.T) {
	for _, c := range streams {
		sources := []io.Reader{iotest.OneByteReader(strings.NewReader(c.wire)), iotest.DataErrReader(strings.NewReader(c.wire))}
		for at := range len(c.wire) {
			sources = append(sources, io.MultiReader(strings.NewReader(c.wire[:at]), strings.NewReader(c.wire[at:])))
		}
		for i, source := range sources {
			if got, err := readAll(source, c.chunked, 32); !slices.Equal(got, c.want) || !errors.Is(err, c.err) {
				t.Fatalf("%q, split %d: got %q, %v; want %q, %v", c.wire, i, got, err, c.want, c.err)
			}
		}
	}
}

func TestTruncationIsNeverTakenForTheEnd(t *testing.T) {
	for chunked, wire := range map[bool]string{false: "<a/>]]>]]>", true: "#2\n<a\n#2\n/>\n##\n"} {
		for length := 1; length < len(wire); length++ {
			if got, err := readAll(strings.NewReader(wire[:length]), chunked, 0); got != nil || !errors.Is(err, ErrFraming) {
				t.Errorf("%q: got %q, %v", wire[:length], got, err)
			}
		}
	}
}

func TestEndlessFillerIsRefused(t *testing.T) {
	for _, filler := range []string{"\n", "<!-- -->"} {
		if _, err := readAll(strings.NewReader(strings.Repeat(filler, maxGap+1)), false, 0); !errors.Is(err, ErrFraming) {
			t.Errorf("%q: got %v", filler, err)
		}
	}
}

func TestFramingChangesAfterAPipelinedHello(t *testing.T) {
	r := NewReader(strings.NewReader("<hello/>]]>]]>\n#6\n<rpc/>\n##\n"))
	hello, helloErr := r.ReadMessage(0)
	r.UseChunks()
	if rpc, err := r.ReadMessage(0); string(hello)+string(rpc) != "<hello/><rpc/>" || errors.Join(helloErr, err) != nil {
		t.Errorf("got %q, %v and %q, %v", hello, helloErr, rpc, err)
	}
}

func TestWritingIsExactAndReadsBack(t *testing.T) {
	for chunked, want := range map[bool]string{false: "é]]>]]>", true: "\n#2\né\n##\n"} {
		var wire bytes.Buffer
		w := newWriter(&wire, chunked)
		sent := []string{"é"}
		for _, size := range []int{chunkSize - 1, chunkSize, chunkSize + 1, 2 * chunkSize} {
			sent = append(sent, strings.Repeat("x\n##\n]]", size)[:size])
		}
		for _, message := range sent {
			if err := w.WriteMessage([]byte(message)); err != nil {
				t.Fatal(err)
			}
		}
		if !strings.HasPrefix(wire.String(), want) {
			t.Errorf("wrote %.20q, want %q", wire.String(), want)
		}
		if got, err := readAll(&wire, chunked, 0); !slices.Equal(got, sent) || err != nil {
			t.Errorf("chunked %v: read %d other messages, %v", chunked, len(got), err)
		}
	}
}

func TestDelimiterGuard(t *testing.T) {
	for lead := chunkSize - len(endOfMessage) - 1; lead <= chunkSize+1; lead++ {
		for _, end := range []string{endOfMessage + "x", "]]>"} {
			content := []byte(strings.Repeat("x", lead) + end)
			var wire bytes.Buffer
			w := NewWriter(&wire)
			if err := w.WriteMessage(content); !errors.Is(err, ErrDelimiter) || wire.Len() > 0 {
				t.Errorf("%q after %d bytes: %v, with %d bytes sent", end, lead, err, wire.Len())
			}
			err := w.Stream(Content(content))
			if !errors.Is(err, ErrDelimiter) || errors.Is(err, ErrBroken) != (wire.Len() > 0) || strings.Contains(wire.String(), endOfMessage) {
				t.Errorf("%q streamed after %d bytes: %v, with %d bytes sent", end, lead, err, wire.Len())
			}
		}
	}
}

type failsOnce struct {
	bytes.Buffer
	failed bool
}

func (f *failsOnce) Write(p []byte) (int, error) {
	if !f.failed {
		f.failed = true
		return 0, io.ErrShortWrite
	}
	return f.Buffer.Write(p)
}

func TestAFailedMessageIsNeverTerminated(t *testing.T) {
	failure := errors.New("no more data")
	large := Content(bytes.Repeat([]byte("x"), 2*chunkSize+1))
	for name, c := range map[string]struct {
		produce       func(io.Writer) error
		lossy, goesOn bool
	}{
		"early failure":  {goesOn: true, produce: func(out io.Writer) error { return errors.Join(Content([]byte("x"))(out), failure) }},
		"empty":          {goesOn: true, produce: Content(nil)},
		"late failure":   {produce: func(out io.Writer) error { return errors.Join(large(out), failure) }},
		"late panic":     {produce: func(out io.Writer) error { panic(large(out)) }},
		"ignored errors": {lossy: true, produce: func(out io.Writer) error { _, _ = large(out), large(out); return nil }},
	} {
		for _, chunked := range []bool{false, true} {
			wire := failsOnce{failed: !c.lossy}
			w := newWriter(&wire, chunked)
			func() {
				defer func() { _ = recover() }()
				if err := w.Stream(c.produce); err == nil || errors.Is(err, ErrBroken) == c.goesOn {
					t.Errorf("%s: got %v", name, err)
				}
			}()
			err := w.WriteMessage([]byte("next"))
			got, _ := readAll(&wire, chunked, 0)
			if c.goesOn && !slices.Equal(got, []string{"next"}) || !c.goesOn && (got != nil || !errors.Is(err, ErrBroken)) {
				t.Errorf("%s: the peer got %.20q, and the next write %v", name, got, err)
			}
		}
	}
}

func TestConcurrentMessagesDoNotInterleave(t *testing.T) {
	var wire bytes.Buffer
	w := newWriter(&wire, true)
	var sent []string
	var writers sync.WaitGroup
	for i := range 8 {
		message := strings.Repeat(fmt.Sprint(i), 3*chunkSize)
		sent = append(sent, message)
		writers.Go(func() { _ = w.WriteMessage([]byte(message)) })
	}
	writers.Wait()
	got, err := readAll(&wire, true, 0)
	if slices.Sort(got); !slices.Equal(got, sent) || err != nil {
		t.Errorf("read %d other messages, %v", len(got), err)
	}
}

func FuzzFraming(f *testing.F) {
	for _, c := range streams {
		f.Add(c.wire, c.chunked)
	}
	f.Fuzz(func(t *testing.T, wire string, chunked bool) {
		whole, wholeErr := readAll(strings.NewReader(wire), chunked, 0)
		if got, err := readAll(iotest.OneByteReader(strings.NewReader(wire)), chunked, 0); !slices.Equal(got, whole) || (err == nil) != (wholeErr == nil) {
			t.Errorf("whole: %q, %v; bytewise: %q, %v", whole, wholeErr, got, err)
		}
		var framed bytes.Buffer
		content := "<a" + wire
		if newWriter(&framed, chunked).WriteMessage([]byte(content)) == nil {
			if got, err := readAll(&framed, chunked, 0); !slices.Equal(got, []string{content}) || err != nil {
				t.Errorf("read back %q, %v", got, err)
			}
		}
	})
}
