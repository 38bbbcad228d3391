package codec

import (
	"cmp"
	"errors"
	"strings"

	"ncgw/internal/schema"
	"ncgw/internal/xmlscan"
)

// Instance-identifiers and XPath expressions are rewritten token by token, so
// that nothing changes but prefixes. In JSON a name without a module has that
// of the step before it, or of the step whose predicate it starts.

// pathDirection is what differs between the two directions.
type pathDirection struct {
	// name returns the module of a name test, and the prefix to write.
	name func(prefix, inherited string) (module, written string, err error)
	// literal converts a string that is compared with a node, or with nil.
	literal func(of *schema.Node, text string) (string, error)
}

func (c *Codec) pathToJSON(text string, resolve schema.Resolver) (string, error) {
	return c.rewritePath(text, pathDirection{
		name: func(prefix, inherited string) (string, string, error) {
			if prefix == "" {
				return inherited, "", nil
			}
			module, err := c.moduleFor(prefix, resolve)
			if module = cmp.Or(module, prefix); module == inherited {
				return module, "", err
			}
			return module, module, err
		},
		literal: func(of *schema.Node, text string) (string, error) {
			if of == nil {
				return c.untypedToJSON(text, resolve)
			}
			s, err := c.scalarOf(of.Type, text, func(prefix string) (string, bool) {
				if prefix == "" {
					return of.Namespace(), true
				}
				return resolve(prefix)
			})
			return s.text, err
		},
	})
}

func (b *binder) pathToXML(text string) (string, error) {
	return b.rewritePath(text, pathDirection{
		name: func(prefix, inherited string) (string, string, error) {
			module := cmp.Or(prefix, inherited)
			if module != "" && !b.bind(module) {
				return "", "", errors.New("the path names an unknown module")
			}
			return module, module, nil
		},
		literal: func(of *schema.Node, text string) (string, error) {
			if of != nil {
				if converted, err := b.toXML(of.Type, moduleOf(of), formAny, text); err == nil {
					return converted, nil
				}
			}
			return b.untypedToXML(text), nil
		},
	})
}

// place is where a path has led. The node is nil if that is not known.
type place struct {
	module string
	node   *schema.Node
}

type pathRewriter struct {
	pathDirection
	root *schema.Node
	out  []byte

	at           place
	contexts     []place // of the expression, and of each open bracket
	afterOperand bool
	compared     *schema.Node // the left side of a comparison
}

func (c *Codec) rewritePath(text string, direction pathDirection) (string, error) {
	r := pathRewriter{pathDirection: direction, root: c.Model.Root, contexts: []place{{}}}
	for text != "" {
		length, err := r.token(text)
		if err != nil {
			return "", err
		}
		text = text[length:]
	}
	return string(r.out), nil
}

// token rewrites the start of rest, and returns how much that was.
func (r *pathRewriter) token(rest string) (int, error) {
	if length := identifierLength(rest); length > 0 {
		return r.word(rest, length)
	}
	first, length := rest[0], 1
	if first == '\'' || first == '"' {
		if end := strings.IndexByte(rest[1:], first); end >= 0 {
			return end + 2, r.quoted(first, rest[1:1+end])
		}
		length = len(rest)
	} else if strings.HasPrefix(rest, "..") || strings.HasPrefix(rest, "!=") {
		length = 2
	} else if first == '$' {
		length += identifierLength(rest[1:])
	}
	r.out = append(r.out, rest[:length]...)
	r.symbol(first, length)
	return length, nil
}

func (r *pathRewriter) symbol(first byte, length int) {
	switch last := len(r.contexts) - 1; {
	case first <= ' ':
	case first == '/':
		if !r.afterOperand {
			r.at.node = r.root
		}
		r.afterOperand = false
	case first == '[':
		r.contexts, r.afterOperand, r.compared = append(r.contexts, r.at), false, nil
	case first == ']' && last > 0:
		r.at, r.contexts, r.afterOperand = r.contexts[last], r.contexts[:last], true
	case first == '.' && length == 1, isDigit(first):
		r.afterOperand = true
	case first == '.', first == ')', first == '$', first == '*' && !r.afterOperand:
		r.at.node, r.afterOperand = nil, true
	case first == ':', first == '@':
		r.at.node, r.afterOperand = nil, false
	case first == '=', first == '!':
		left := r.at.node
		r.operator()
		r.compared = left
	default:
		r.operator()
	}
}

// operator starts another operand.
func (r *pathRewriter) operator() {
	r.at, r.afterOperand, r.compared = r.contexts[len(r.contexts)-1], false, nil
}

func (r *pathRewriter) word(rest string, length int) (int, error) {
	prefix, name := "", rest[:length]
	if after, ok := strings.CutPrefix(rest[length:], ":"); ok && !r.afterOperand {
		local := identifierLength(after)
		if strings.HasPrefix(after, "*") {
			local = 1
		}
		if local > 0 {
			prefix, name, length = name, after[:local], length+1+local
		}
	}
	next := strings.TrimLeft(rest[length:], " \t\r\n")
	if isOperator := r.afterOperand; isOperator || strings.HasPrefix(next, "(") || strings.HasPrefix(next, "::") {
		if r.out = append(r.out, rest[:length]...); isOperator {
			r.operator()
		}
		return length, nil
	}
	inherited := r.at.module
	if name == "*" || r.at.node == r.root && prefix != "" {
		inherited = "" // the prefix of a wildcard, or of a first step, is never left out
	}
	module, written, err := r.name(prefix, inherited)
	if written != "" {
		r.out = append(append(r.out, written...), ':')
	}
	r.out = append(r.out, name...)
	r.at, r.afterOperand = place{module, dataChild(r.at.node, module, name)}, true
	return length, err
}

func (r *pathRewriter) quoted(quote byte, text string) (err error) {
	of := r.compared
	if of != nil && of.Type == nil {
		of = nil
	}
	if (of == nil || of.Type.Qualified()) && !xmlscan.IsBlank(text) {
		text, err = r.literal(of, text)
	}
	r.out = append(append(append(r.out, quote), text...), quote)
	r.afterOperand, r.compared = true, nil
	return err
}
