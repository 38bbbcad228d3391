package xmlscan

import (
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"maps"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"ncgw/test/lab"
)

// corpus returns the documents of the tables, and seeded mutations of the good ones.
func corpus(mutations int) []string {
	good := slices.Sorted(maps.Keys(wellFormed))
	documents := slices.Concat(good, neverAccepted, slices.Sorted(maps.Keys(onlyLenient)))
	pieces := strings.Split("<|>|/|&|;|'|\"|=|:|-|--|]]>|?>|<!--|-->| |\r|\x01|é|×|\u0301|\xc3|p:|xml|<b/>|&#9;|&#1;| c='1'| xmlns:p='v'|<![CDATA[", "|")
	random := rand.New(rand.NewPCG(1, 1))
	for range mutations {
		document := good[random.IntN(len(good))]
		for range 1 + random.IntN(2) {
			from := random.IntN(len(document) + 1)
			to := min(len(document), from+random.IntN(3))
			document = document[:from] + pieces[random.IntN(len(pieces))] + document[to:]
		}
		documents = append(documents, document)
	}
	return documents
}

var (
	// Namespace names are mere strings to us.
	xmllintError = regexp.MustCompile(`(?m)^(\d+):\d+: (?:parser|namespace) error : (.*)`)
	// We refuse a DOCTYPE, other encodings and comments that look closed, and allow
	// the white space that framing leaves ahead of a declaration.
	departures = regexp.MustCompile(`<!DOCTYPE|<!---?>|^\x{FEFF}?\s+<\?xml|version='1\.'`)
)

func TestStrictModeAgreesWithXmllint(t *testing.T) {
	lab.Require(t, "xmllint")
	documents := corpus(3000)
	command := exec.Command("xmllint", "--noout", "--nonet")
	command.Dir = t.TempDir()
	for i, document := range documents {
		command.Args = append(command.Args, strconv.Itoa(i))
		if err := os.WriteFile(filepath.Join(command.Dir, strconv.Itoa(i)), []byte(document), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	report, _ := command.CombinedOutput() // it fails, since some documents are malformed
	complaints := map[string]string{}
	for _, match := range xmllintError.FindAllStringSubmatch(string(report), -1) {
		if !strings.HasPrefix(match[2], "xmlns") || !strings.Contains(match[2], ": '") {
			complaints[match[1]] = match[2]
		}
	}
	for i, document := range documents {
		_, err := read(document, Options{})
		complaint, refused := complaints[strconv.Itoa(i)]
		if refused != (err != nil) && !departures.MatchString(document) && !strings.Contains(fmt.Sprint(err), "use UTF-8") {
			t.Errorf("%q: we say %v, xmllint says %q", document, err, complaint)
		}
	}
}

func standardTranscript(document string) (string, error) {
	decoder := xml.NewDecoder(strings.NewReader(document))
	var out strings.Builder
	for depth := 0; ; {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			return out.String(), nil
		}
		switch token := token.(type) {
		case nil:
			return "", err
		case xml.StartElement:
			depth++
			fmt.Fprintf(&out, "<{%s}%s", token.Name.Space, token.Name.Local)
			for _, attr := range token.Attr {
				if attr.Name.Space != "xmlns" && attr.Name != (xml.Name{Local: "xmlns"}) {
					fmt.Fprintf(&out, " {%s}%s=%q", attr.Name.Space, attr.Name.Local, attr.Value)
				}
			}
			out.WriteString(">")
		case xml.EndElement:
			depth--
			out.WriteString("</>")
		case xml.CharData:
			if depth > 0 {
				out.Write(token)
			}
		}
	}
}

// encoding/xml has the names of an older edition, knows one version and one
// encoding, and leaves the white space in attribute values as it is.
var (
	standardGaps = regexp.MustCompile(`invalid XML name|unsupported version|CharsetReader`)
	blanks       = strings.NewReplacer(`\\`, `\\`, `\n`, " ", `\t`, " ", "\n", " ", "\t", " ")
)

func FuzzStrictModeAgreesWithEncodingXML(f *testing.F) {
	for _, document := range corpus(200) {
		f.Add(document)
	}
	f.Fuzz(func(t *testing.T, document string) {
		tolerated, lenientErr := read(document, lenient)
		got, err := read(document, Options{})
		if err != nil {
			return
		}
		if tolerated != got || lenientErr != nil {
			t.Errorf("strict mode read %q, lenient mode %q, %v", got, tolerated, lenientErr)
		}
		checkRewrite(t, document)
		want, err := standardTranscript(document)
		if err != nil && standardGaps.MatchString(err.Error()) || strings.Contains(got, "{xmlns}") {
			return
		}
		if blanks.Replace(got) != blanks.Replace(want) || err != nil {
			t.Errorf("we read %q, encoding/xml %q, %v", got, want, err)
		}
	})
}
