package tree

import (
	"bytes"
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"ncgw/internal/schema"
	"ncgw/internal/xmlscan"
	"ncgw/test/lab"
)

func TestRoundTripLosesNothing(t *testing.T) {
	eachHistory(t, func(t *testing.T, versions []string) {
		for _, under := range []*schema.Schema{model(), schema.Empty()} {
			root := parse(t, under, versions[0])
			wantSameData(t, "written", versions[0], root.XML())
			wantSameTree(t, "read again", root, parse(t, under, root.XML()))
		}
	})
}

func zoo(content string) string { return `<zoo xmlns="urn:zoo">` + content + `</zoo>` }

func TestDecodeAndEncode(t *testing.T) {
	const cat = `<species>cat</species>`
	for name, c := range map[string]struct{ in, out, opaque string }{
		"blank value":        {in: "\n <motto> \n</motto>\n", out: "<motto> \n</motto>"},
		"split value":        {in: `<motto>a<!-- b --><![CDATA[<]]>&#13;` + "\xff</motto>", out: "<motto>a&lt;&#13;\xff</motto>"},
		"system order":       {in: `<cage>` + cat + `<number>10</number></cage><motto/><cage>` + cat + `<number>9</number></cage>`, out: `<cage>` + cat + `<number>9</number></cage><cage>` + cat + `<number>10</number></cage><motto/>`},
		"user order":         {in: `<round>2</round><motto/><round>1</round>`, out: `<round>2</round><round>1</round><motto/>`},
		"prefix in a string": {in: `<motto xmlns:p="u" xmlns:q="v">p:x</motto>`, out: `<motto xmlns:p="u">p:x</motto>`},
		"repeated leaf":      {in: `<motto>1</motto><motto>2</motto>`, out: `<motto>1</motto>`, opaque: `<motto xmlns="urn:zoo">2</motto>`},
		"leaf with children": {in: `<motto>a<b/>c<d/>e</motto>`, opaque: `<motto xmlns="urn:zoo">a<b/>c<d/>e</motto>`},
		"missing key":        {in: `<cage>` + cat + `</cage>`, opaque: `<cage xmlns="urn:zoo">` + cat + `</cage>`},
		"stray text":         {in: ` a<![CDATA[&]]> b <motto/>c<x/>d`, out: `<motto/>`, opaque: `a&amp; b c<x xmlns="urn:zoo"/>d`},
	} {
		root := Reconcile(Node{}, parse(t, model(), zoo(c.in)), stampAt(1))
		opaque := root.Member(model().Root.Child("urn:zoo", "zoo")).Member(nil).XML()
		if got := root.XML(); got != zoo(c.out+c.opaque) || opaque != c.opaque {
			t.Errorf("%s: got %q, of which %q is opaque", name, got, opaque)
		}
		wantSameTree(t, name, root, reinterpret(t, root, model()))
	}
}

func TestALeafOfABrokenTypeKeepsItsPrefix(t *testing.T) {
	broken := schema.Compile(`module b { namespace "urn:b"; prefix b; container c { leaf l { type missing; } } }`)
	const xml = `<c xmlns="urn:b" xmlns:p="urn:p"><l>p:id</l></c>`
	wantSameData(t, "written", xml, parse(t, broken, xml).XML())
}

func TestATruncatedDocumentIsNoTree(t *testing.T) {
	var saved bytes.Buffer
	if err := Save(&saved, parse(t, model(), zoo(`<motto>a<b/></motto><notes><n/></notes><round>1</round><x><y/></x>`))); err != nil {
		t.Fatal(err)
	}
	for length := range saved.Len() {
		if _, err := Load(bytes.NewReader(saved.Bytes()[:length]), model().Root); err == nil {
			t.Errorf("loaded %s", saved.Bytes()[:length])
		}
	}
}

type countingWriter struct {
	writes int
	err    error
}

func (w *countingWriter) Write(p []byte) (int, error) {
	w.writes++
	return len(p), w.err
}

func TestEncoderStreamsAndStopsAtAnError(t *testing.T) {
	root := parse(t, model(), strings.Repeat("<x>"+strings.Repeat("y", flushSize)+"</x>", 4))
	for failure, writes := range map[error]int{nil: 4, io.ErrClosedPipe: 1} {
		out := countingWriter{err: failure}
		e := NewEncoder(&out)
		e.Write(root)
		if err := e.Flush(); !errors.Is(err, failure) || out.writes != writes {
			t.Errorf("got %v after %d writes, want %v after %d", err, out.writes, failure, writes)
		}
	}
}

func TestRecordedDevicesLoadWithoutASchema(t *testing.T) {
	t.Parallel()
	files, _ := filepath.Glob(filepath.Join(lab.Shared(t, "field/captures"), "*.xml"))
	if len(files) == 0 {
		t.Fatal("there are no captures")
	}
	for _, file := range files {
		document, err := os.ReadFile(file)
		if err != nil {
			t.Fatal(err)
		}
		reader := xmlscan.NewBytesReader(document, xmlscan.Options{Lenient: true})
		original := lab.Parse(t, string(document)).Root
		_, err = reader.NextChild()
		if data := original.SelectElement("data"); data != nil && err == nil {
			original = data
			_, err = reader.NextChild()
		}
		root, decodeErr := Decode(reader, schema.Empty().Root)
		if err := errors.Join(err, decodeErr, reader.Finish()); err != nil {
			t.Fatalf("%s: %v", file, err)
		}
		got := lab.Parse(t, "<data>"+root.XML()+"</data>").Root
		if difference := lab.Difference(lab.Canonical(original, lab.SameOrder), lab.Canonical(got, lab.SameOrder)); difference != "" {
			t.Errorf("%s: %s", file, difference)
		}
		wantSameTree(t, file, root, reinterpret(t, root, schema.Empty()))
	}
}
