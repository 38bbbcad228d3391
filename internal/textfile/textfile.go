// Package textfile reads files that people write, however their editor or
// shell saved them, as UTF-8 with LF line ends.
package textfile

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"io/fs"
	"os"
	"unicode/utf16"
	"unicode/utf8"
)

// EncodingError reports bytes that are not text in a supported encoding. It
// does not hold them, because the file may be a secret.
type EncodingError struct {
	Line int // of the first such byte, counted from 1
}

func (e *EncodingError) Error() string {
	return fmt.Sprintf("line %d is not UTF-8 text; save the file as UTF-8", e.Line)
}

// Read returns the decoded content of a file of at most limit bytes. Its
// errors are of type *fs.PathError. With one that wraps an *EncodingError it
// still returns the text, as Decode does.
func Read(path string, limit int64) ([]byte, error) {
	raw, err := ReadRaw(path, limit)
	if err != nil {
		return nil, err
	}
	text, err := Decode(raw)
	if err != nil {
		return text, &fs.PathError{Op: "read", Path: path, Err: err}
	}
	return text, nil
}

// ReadRaw is Read without the decoding.
func ReadRaw(path string, limit int64) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()

	// Pipes and devices have no size to ask for, so count what arrives.
	raw, err := io.ReadAll(io.LimitReader(file, limit))
	if err != nil {
		return nil, err
	}
	if excess, _ := file.Read(make([]byte, 1)); excess > 0 {
		return nil, &fs.PathError{Op: "read", Path: path, Err: fmt.Errorf("larger than the limit of %d bytes", limit)}
	}
	return raw, nil
}

// Decode converts UTF-8 or UTF-16 to UTF-8 with LF line ends and no byte-order
// mark. It never guesses a legacy code page: undecodable bytes and NULs become
// U+FFFD, and the text is returned along with an *EncodingError. It does not
// modify raw, but the result may share its memory.
func Decode(raw []byte) ([]byte, error) {
	text := raw
	if order := utf16Order(raw); order != nil {
		text = fromUTF16(raw, order)
	}
	text = bytes.TrimLeft(text, "\uFEFF")
	if bytes.IndexByte(text, '\r') >= 0 {
		text = bytes.ReplaceAll(text, []byte("\r\n"), []byte("\n"))
		text = bytes.ReplaceAll(text, []byte("\r"), []byte("\n"))
	}
	if isText(text) {
		return text, nil
	}

	firstBad := 1
	for line := range bytes.Lines(text) {
		if !isText(line) {
			break
		}
		firstBad++
	}
	replacement := []byte(string(utf8.RuneError))
	text = bytes.ReplaceAll(bytes.ToValidUTF8(text, replacement), []byte{0}, replacement)
	return text, &EncodingError{Line: firstBad}
}

func isText(text []byte) bool {
	return utf8.Valid(text) && bytes.IndexByte(text, 0) < 0
}

// utf16Order returns the byte order of UTF-16 text, or nil for anything else.
// Without a mark, UTF-16 is evident when most code units are ASCII.
func utf16Order(raw []byte) binary.ByteOrder {
	for _, order := range []binary.ByteOrder{binary.LittleEndian, binary.BigEndian} {
		if len(raw) >= 2 && order.Uint16(raw) == 0xFEFF {
			return order
		}
	}
	if len(raw)%2 != 0 || bytes.IndexByte(raw, 0) < 0 {
		return nil
	}
	for _, order := range []binary.ByteOrder{binary.LittleEndian, binary.BigEndian} {
		ascii := 0
		for i := 0; i < len(raw); i += 2 {
			if unit := order.Uint16(raw[i:]); unit != 0 && unit < utf8.RuneSelf {
				ascii++
			}
		}
		if units := len(raw) / 2; ascii > units/2 {
			return order
		}
	}
	return nil
}

// fromUTF16 writes a byte that UTF-8 forbids for each broken code unit, so
// that Decode reports damage in both encodings the same way.
func fromUTF16(raw []byte, order binary.ByteOrder) []byte {
	const broken = 0xFF
	text := make([]byte, 0, len(raw)/2)
	for len(raw) >= 2 {
		char := rune(order.Uint16(raw))
		raw = raw[2:]
		if utf16.IsSurrogate(char) {
			var low rune
			if len(raw) >= 2 {
				low = rune(order.Uint16(raw))
			}
			if char = utf16.DecodeRune(char, low); char == utf8.RuneError {
				text = append(text, broken)
				continue
			}
			raw = raw[2:]
		}
		text = utf8.AppendRune(text, char)
	}
	if len(raw) > 0 {
		text = append(text, broken)
	}
	return text
}
