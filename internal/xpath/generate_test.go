package xpath

import (
	"fmt"
	"math/rand/v2"
	"regexp"
	"strings"
)

// generator writes random expressions for testdata/router.xml. It keeps clear
// of what TestWhereLibxml2DepartsFromTheStandard covers.
type generator struct{ *rand.Rand }

func newGenerator(seed uint64) generator { return generator{rand.New(rand.NewPCG(seed, 0))} }

// The grammar: a capital letter in braces is replaced by one of its productions.
// The first is taken when the expression is deep enough.
var productions = map[byte][]string{
	'E': {"{N}", "{N}", "{N}", "{B}", "{F}", "{S}"},
	'N': {"{P}", "{P}", "{P}", "{P}/{T}", "{P}/{T}/{T}", "{P}[{C}]", "{P}//{M}[{C}]", "{N} | {N}", "({N})[{C}]",
		"({N})/{T}", "{P}/{A}", "{T}", "{T}/{A}/..", "{P}/@*/ancestor::*[{I}]"},
	'P': {"{W}"},
	'T': {"{X}::{M}", "{X}::{M}", "{X}::{M}[{C}]", "{X}::{M}[{C}][{C}]", "{M}", "{M}[{C}]", "..", "."},
	'C': {"{I}", "{B}", "{B}", "{B}", "{N}", "{F}", "last()", "last() - {I}", "position() {O} {F}", "position() mod 2 = 1",
		"{K} = {L}", "{K} = {N}", "{K} = {L} and {B}", "{L} = {K}"},
	'B': {"{M} {O} {I}", "{V} {O} {V}", "{N} {O} {V}", "{M} {O} {V}", "{N} {O} {N}", "({B}) and ({B})", "({B}) or {N}", "not({V})",
		"boolean({V})", "contains({S}, {S})", "starts-with({N}, {L})", "lang('en')", "true()"},
	'V': {"{L}", "{N}", "{F}", "{S}", "({B})"},
	'F': {"{I}", "count({N})", "count({N})", "sum({N})", "number({V})", "number()", "string-length({S})", "string-length()",
		"({F} + {F})", "({F} - {N})", "({F} * {F})", "({F} div {F})", "({F} mod {I})", "-{F}", "floor({F})", "ceiling({F})", "round({F} div 4)"},
	'S': {"{L}", "string({N})", "string({B})", "string(count({N}) div 4)", "name({N})", "local-name({N})", "namespace-uri({N})",
		"local-name()", "concat({S}, {N}, {L})", "substring({N}, {F})", "substring({S}, {F}, {F})", "substring-before({N}, {L})",
		"substring-after({S}, {L})", "normalize-space({N})", "normalize-space()", "translate({N}, {L}, {L})"},
}

var terminals = map[byte][]string{
	'W': {"/lr:router", "/*/*", "//lr:port", "/lr:router/lr:ports/lr:port", "/lr:router/lr:routes/lr:route", "//lr:acl/lr:ace",
		"//x:*", "//lr:settings/*", "//lr:metric", "//lr:vlan", "//lr:mtu", "//lr:name", "*", "../*", "//lr:ports/node()", "//x:vendor/text()"},
	'X': {"child", "parent", "self", "ancestor", "ancestor-or-self", "descendant", "descendant-or-self",
		"following", "following-sibling", "preceding", "preceding-sibling"},
	'M': {"*", "*", "*", "node()", "node()", "text()", "lr:*", "x:*", "lr:name", "lr:port", "lr:mtu", "lr:metric", "lr:ace",
		"lr:route", "lr:vlan", "lr:tcp", "x:a", "x:b"},
	'A': {"@*", "@y:flag", "@id", "attribute::node()"},
	'K': {"lr:name", "lr:name", "lr:vrf", "lr:prefix", "lr:tcp/lr:port"},
	'O': {"=", "=", "!=", "<", "<=", ">", ">="},
	'I': {"1", "1", "2", "3", "20", "1500", "0", "2.5"},
	'L': {"''", "'eth1'", "'eth0'", "'r1'", "'blue'", "'10.0.0.0/8'", "'20'", "'1500'", "' '", "'t'", "'åa'", "'lab'"},
}

var followsAnAttribute = regexp.MustCompile(`(@|attribute::).*following::`)

func (g generator) expression() string {
	for {
		if text := g.expand('E', 2+g.IntN(4)); !followsAnAttribute.MatchString(text) {
			return text
		}
	}
}

func (g generator) expand(symbol byte, depth int) string {
	if words := terminals[symbol]; words != nil {
		return words[g.IntN(len(words))]
	}
	choices := productions[symbol]
	if choices == nil {
		panic(fmt.Sprintf("the grammar has no %c", symbol))
	}
	rest := choices[0]
	if depth > 0 {
		rest = choices[g.IntN(len(choices))]
	}
	var out strings.Builder
	for {
		before, after, found := strings.Cut(rest, "{")
		if out.WriteString(before); !found {
			return out.String()
		}
		out.WriteString(g.expand(after[0], depth-1))
		rest = after[2:]
	}
}
