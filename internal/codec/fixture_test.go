package codec

import (
	"bytes"
	"os"
	"path/filepath"
	"sync"
	"testing"

	"ncgw/internal/schema"
	"ncgw/internal/tree"
	"ncgw/internal/xmlscan"
)

var zooModel = sync.OnceValue(func() *schema.Schema { return schema.Compile(zooTexts()...) })

func zooTexts() []string {
	// Only its name makes xpath1.0 special. yanglint has the real module built in.
	texts := []string{
		`module ietf-yang-types { namespace "urn:ietf:params:xml:ns:yang:ietf-yang-types"; prefix yang; typedef xpath1.0 { type string; } }`,
		`module ietf-yang-metadata { namespace "urn:ietf:params:xml:ns:yang:ietf-yang-metadata"; prefix md; }`,
	}
	paths, _ := filepath.Glob("testdata/*.yang")
	for _, path := range paths {
		text, _ := os.ReadFile(path)
		texts = append(texts, string(text))
	}
	return texts
}

func zoo(t testing.TB) Codec {
	t.Helper()
	if model := zooModel(); len(model.Problems) > 0 || model.ModuleByName("zoo") == nil {
		t.Fatalf("the test modules do not compile: %v", model.Problems)
	}
	return Codec{Model: zooModel()}
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// inZoo puts XML into the top container, with prefixes unlike the modules' own.
func inZoo(content string) string {
	return `<zoo xmlns="urn:zoo" xmlns:a="urn:zoo" xmlns:b="urn:annex">` + content + `</zoo>`
}

func zooNode(c Codec, names ...string) *schema.Node {
	at := c.Model.Root
	for _, name := range names {
		at = dataChild(at, "zoo", name)
	}
	return at
}

func encode(c Codec, format Format, write func(*Encoder)) (string, error) {
	var out bytes.Buffer
	e := c.NewEncoder(&out, format)
	write(e)
	err := e.Finish()
	return out.String(), err
}

func treeJSON(c Codec, xml string) (string, error) {
	return encode(c, JSON, func(e *Encoder) { e.Write(must(tree.ParseInOrder(c.Model.Root, xml))) })
}

func encodeXML(c Codec, format Format, xml string) (string, error) {
	holder := must(xmlscan.Parse([]byte("<data>"+xml+"</data>"), xmlscan.Options{Lenient: true}))
	return encode(c, format, func(e *Encoder) { e.WriteElements(c.Model.Root, holder.Children...) })
}

func xmlOf(elements []*xmlscan.Element) string {
	var xml []byte
	for _, element := range elements {
		xml = xmlscan.AppendElement(xml, element)
	}
	return string(xml)
}
