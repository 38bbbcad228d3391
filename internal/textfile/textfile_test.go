package textfile

import (
	"encoding/binary"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"unicode/utf16"
)

func asUTF16(order binary.AppendByteOrder, text string) string {
	var raw []byte
	for _, unit := range utf16.Encode([]rune(text)) {
		raw = order.AppendUint16(raw, unit)
	}
	return string(raw)
}

func TestDecode(t *testing.T) {
	const text = "name: Zürich 😀\nrole: admin\n"
	crlf := strings.ReplaceAll(text, "\n", "\r\n")
	little, big := binary.LittleEndian, binary.BigEndian
	tests := []struct {
		name, raw, want string
		badLine         int
	}{
		{"empty", "", "", 0},
		{"plain", text, text, 0},
		{"mark", "\uFEFF" + text, text, 0},
		{"doubled mark", "\uFEFF\uFEFF" + text, text, 0},
		{"CRLF", crlf, text, 0},
		{"mixed line ends", "a\rb\r\nc\n\rd", "a\nb\nc\n\nd", 0},
		{"UTF-16LE", asUTF16(little, "\uFEFF"+crlf), text, 0},
		{"UTF-16BE", asUTF16(big, "\uFEFF"+crlf), text, 0},
		{"UTF-16LE unmarked", asUTF16(little, text), text, 0},
		{"UTF-16BE unmarked", asUTF16(big, text), text, 0},
		{"genuine replacement character", asUTF16(big, "\uFEFFa\uFFFD"), "a\uFFFD", 0},
		{"Latin-1", "a\r\nb\rZ\xfcrich\n\xe9", "a\nb\nZ\uFFFDrich\n\uFFFD", 3},
		{"NUL", "first\nsecond\x00\n", "first\nsecond\uFFFD\n", 2},
		{"lone surrogate", "\xff\xfe\n\x00\x00\xd8a\x00", "\n\uFFFDa", 2},
		{"surrogate at the end", "\xff\xfea\x00\x00\xd8", "a\uFFFD", 1},
		{"truncated UTF-16", "\xff\xfea\x00\n\x00b", "a\n\uFFFD", 2},
		{"UTF-32", "\xff\xfe\x00\x00a\x00\x00\x00", "\uFFFDa\uFFFD", 1},
	}
	for _, test := range tests {
		t.Run(test.name, func(t *testing.T) {
			raw := []byte(test.raw)
			got, err := Decode(raw)
			if string(got) != test.want {
				t.Errorf("text = %q, want %q", got, test.want)
			}
			badLine := 0
			if encoding, ok := errors.AsType[*EncodingError](err); ok {
				badLine = encoding.Line
			}
			if badLine != test.badLine {
				t.Errorf("error = %v, want bad line %d", err, test.badLine)
			}
			if string(raw) != test.raw {
				t.Error("the input was modified")
			}
		})
	}
}

func TestRead(t *testing.T) {
	path := filepath.Join(t.TempDir(), "notes.txt")
	if _, err := Read(path, 4); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("missing file: %v", err)
	}
	if err := os.WriteFile(path, []byte("a\r\n\xe9"), 0o600); err != nil {
		t.Fatal(err)
	}

	text, err := Read(path, 4)
	if _, ok := errors.AsType[*EncodingError](err); !ok || string(text) != "a\n\uFFFD" {
		t.Fatalf("at the limit: %q, %v", text, err)
	}
	if !strings.HasSuffix(err.Error(), "notes.txt: line 2 is not UTF-8 text; save the file as UTF-8") {
		t.Errorf("message = %v", err)
	}
	if text, err = Read(path, 3); text != nil || err == nil || !strings.Contains(err.Error(), "limit of 3 bytes") {
		t.Errorf("past the limit: %q, %v", text, err)
	}
}
