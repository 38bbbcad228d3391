package config

import (
	"errors"
	"fmt"
	"io/fs"
	"regexp"
	"strings"

	"github.com/goccy/go-yaml"
	"github.com/goccy/go-yaml/ast"
	"github.com/goccy/go-yaml/lexer"
	"github.com/goccy/go-yaml/parser"
	"github.com/goccy/go-yaml/token"

	"ncgw/internal/textfile"
)

const (
	maxFileSize = 4 << 20

	// The parser stores the whole path of every node, so depth and long keys
	// cost it quadratic memory.
	maxFlowDepth = 16
	maxIndent    = 128
	maxKeyLength = 256
)

// parseFile returns the body of the file's one YAML document.
func parseFile(path string) (ast.Node, error) {
	text, err := textfile.Read(path, maxFileSize)
	encoding, badEncoding := errors.AsType[*textfile.EncodingError](err)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("%w; name the configuration with --config, or write one with ncgw init", err)
	}
	if err != nil && !badEncoding {
		return nil, err
	}
	source := source{file: path, lines: strings.Split(string(text), "\n")}
	if badEncoding {
		return nil, source.near(encoding.Line).errorf("not UTF-8 text; save the file as UTF-8")
	}

	tokens := lexer.Tokenize(string(text))
	if err := source.checkTokens(tokens); err != nil {
		return nil, err
	}
	// Duplicates are found later, when the path of the key is known.
	parsed, err := parser.Parse(tokens, 0, parser.AllowDuplicateMapKey())
	if err != nil {
		return nil, source.explain(err)
	}
	for _, document := range parsed.Docs {
		if document.Body != nil && document.Body.Type() != ast.DirectiveType {
			return document.Body, nil
		}
	}
	return nil, source.near(1).errorf("the file is empty; it needs at least users and devices")
}

// source locates errors in text that has not been parsed.
type source struct {
	file  string
	lines []string
}

var leadingKey = regexp.MustCompile(`^[-\s\p{Zs}]*([a-z][a-z-]{0,30}):`)

// near names the last key at or above line, for want of a path.
func (s source) near(line int) position {
	for i := min(line, len(s.lines)) - 1; i >= 0; i-- {
		if match := leadingKey.FindStringSubmatch(s.lines[i]); match != nil {
			return position{file: s.file, line: line, key: "near " + match[1]}
		}
	}
	return position{file: s.file, line: line}
}

// checkTokens refuses what the parser would ignore or choke on.
func (s source) checkTokens(tokens token.Tokens) error {
	var depth int
	var started, ended, inDirective bool
	for _, current := range tokens {
		line := current.Position.Line
		switch current.Type {
		case token.CommentType:
			continue
		case token.DirectiveType:
			inDirective = true
		case token.DocumentHeaderType, token.DocumentEndType:
			ended, inDirective = started, false
			continue
		case token.SequenceStartType, token.MappingStartType:
			depth++
		case token.SequenceEndType, token.MappingEndType:
			depth--
		}
		started = started || !inDirective
		opensBlock := current.Type == token.SequenceEntryType || current.Type == token.MappingKeyType
		switch {
		case ended:
			return s.near(line).errorf("a second YAML document starts here; the file must hold only one")
		case depth > maxFlowDepth, opensBlock && current.Position.Column > maxIndent:
			return s.near(line).errorf("nested too deeply")
		case current.NextType() == token.MappingValueType && len(current.Value) > maxKeyLength:
			return s.near(line).errorf("a key is too long")
		}
	}
	return nil
}

var (
	badIndent = regexp.MustCompile(`^[ -]*[\t\x{A0}]`)
	bareIPv6  = regexp.MustCompile(`: +\[[0-9A-Fa-f:]+\]`)
)

// explain rewords a parser's error, whose own text quotes the source.
func (s source) explain(err error) error {
	syntax, ok := errors.AsType[yaml.Error](err)
	if !ok || syntax.GetToken() == nil {
		return s.near(1).errorf("invalid YAML")
	}
	line := min(max(syntax.GetToken().Position.Line, 1), len(s.lines))
	message := syntax.GetMessage()

	// The parser may blame the line above the one that is badly indented.
	for i := line; i <= min(line+1, len(s.lines)); i++ {
		if badIndent.MatchString(s.lines[i-1]) {
			return s.near(i).errorf("indented with a tab or a no-break space; YAML needs plain spaces")
		}
	}
	switch {
	case strings.Contains(s.lines[line-1], ":\u00a0"):
		message = "a no-break space follows the colon; YAML needs a plain space"
	case strings.HasPrefix(s.lines[line-1], "```"):
		message = "remove the Markdown fence"
	case bareIPv6.MatchString(s.lines[line-1]):
		message = `put an IPv6 address in quotes, as in "[::1]:830"`
	case strings.Contains(message, "reserved character"), strings.Contains(message, "tag character"):
		message = "a value starts with a special character; put it in quotes"
	case strings.Contains(message, "escape character"):
		message = "unknown escape; put a value with backslashes in single quotes"
	case strings.Contains(message, "not allowed in this context"), strings.Contains(message, "unexpected key name"):
		message += "; check the indentation, and that a space follows each colon"
	}
	return s.near(line).errorf("invalid YAML: %s", message)
}
