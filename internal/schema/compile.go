package schema

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"ncgw/internal/xpath/syntax"
)

// Compile compiles module and submodule texts, with every module implemented
// and every feature on.
func Compile(texts ...string) *Schema { return compileTexts(defaultBudget, texts) }

func compileTexts(allowed budget, texts []string) *Schema {
	c := newCompiler(allowed)
	compiled := c.compile(c.parseAll(texts, false))
	if c.skippedOperations {
		// With no cache to read them from later, the texts would have to be kept.
		again := newCompiler(allowed)
		compiled.operations = []*lazyOperations{{data: compiled, byParent: again.compileOperations(again.parseAll(texts, true), compiled)}}
	}
	return compiled
}

func (c *compiler) parseAll(texts []string, withOperations bool) (inputs []input) {
	for i, text := range texts {
		f, err := parseText(text, withOperations)
		if err != nil {
			c.report(guessName(text, i), err.Error())
			continue
		}
		inputs = append(inputs, input{file: f, allFeatures: true})
	}
	return inputs
}

// guessName names a text that does not parse.
func guessName(text string, index int) string {
	head, _, _ := strings.Cut(text, "{")
	if words := strings.Fields(head); len(words) >= 2 && strings.HasSuffix(words[len(words)-2], "module") {
		return strings.Clone(words[len(words)-1])
	}
	return fmt.Sprintf("text %d", index+1)
}

// input is a file and how the device uses it.
type input struct {
	file        *file
	importOnly  bool
	allFeatures bool
	features    []string
}

// compiler holds all that is needed only until a Schema is finished.
type compiler struct {
	schema *Schema
	budget budget
	depth  int // of the recursion through groupings, typedefs or features

	modules  []*module          // the principal revision of each, by name
	revised  []*module          // the other revisions, which only lend definitions
	byName   map[string]*module // principal revisions
	reported map[Problem]bool
	names    *nameTable

	features    map[*statement]bool // of feature and if-feature statements
	types       map[*statement]derivedType
	sharedTypes map[typeSignature]*Type
	boundUnions map[*Type][]*Type
	defaults    map[defaultKey][]string
	expressions map[string]syntax.Expr
	inProgress  map[*statement]bool // for finding definitions that refer to themselves

	// unimplemented is the root for import-only modules, whose leaves may still
	// lend their types through leafrefs.
	unimplemented     *Node
	leaves            []pendingLeaf
	leafrefs          map[*Node]bool // those being resolved
	brokenPaths       map[*statement]bool
	conditions        []pendingCondition
	kept              *expressionKeeper
	skippedOperations bool
	operations        []*Operation
	parameters        map[*Node]bool // each input and output
}

func newCompiler(allowed budget) *compiler {
	return &compiler{
		schema:        Empty(),
		budget:        allowed,
		byName:        map[string]*module{},
		reported:      map[Problem]bool{},
		names:         &nameTable{moduleNames: map[string]string{}, identities: map[identityName]*identity{}},
		features:      map[*statement]bool{},
		types:         map[*statement]derivedType{},
		sharedTypes:   map[typeSignature]*Type{},
		boundUnions:   map[*Type][]*Type{},
		defaults:      map[defaultKey][]string{},
		expressions:   map[string]syntax.Expr{},
		inProgress:    map[*statement]bool{},
		unimplemented: &Node{traits: &traits{Kind: Root}, links: &links{}},
		leafrefs:      map[*Node]bool{},
		brokenPaths:   map[*statement]bool{},
		parameters:    map[*Node]bool{},
		kept:          newExpressionKeeper(),
	}
}

// buildTree is the part of compiling that data and operations have in common.
func (c *compiler) buildTree(inputs []input) {
	if len(inputs) > maxModules {
		c.report("", tooManyModules)
		inputs = inputs[:maxModules]
	}
	c.link(inputs)
	c.defineIdentities()
	c.implementAugmented()
	for _, m := range c.modules {
		c.expandModule(m)
	}
	c.applyAugments()
	c.applyDeviations()
	c.emitTree()
	c.finishLeaves()
}

func (c *compiler) compile(inputs []input) *Schema {
	c.buildTree(inputs)
	c.indexConditions()
	shareParts(c.schema.Root)

	s := c.schema
	s.expressions, s.facts, s.annotations = c.kept.expressionIndex, c.facts(), c.annotations()
	s.byName, s.byNamespace = map[string]*Module{}, map[string]*Module{}
	for _, m := range c.modules {
		s.modules = append(s.modules, m.Module)
		s.byName[m.Name], s.byNamespace[m.Namespace] = m.Module, m.Module
	}
	s.Problems = slices.SortedFunc(maps.Keys(c.reported), func(a, b Problem) int {
		return strings.Compare(a.String(), b.String())
	})
	return s
}

var tooManyModules = fmt.Sprintf("only the first %d modules are used", maxModules)

func (c *compiler) report(module, cause string) {
	if len(c.reported) >= maxProblems {
		module, cause = "", fmt.Sprintf("only the first %d problems are listed", maxProblems)
	}
	if len(cause) > maxProblemLength {
		cause = strings.ToValidUTF8(cause[:maxProblemLength], "") + "..."
	}
	c.reported[Problem{module, cause}] = true
}

func (c *compiler) fault(s *statement, format string, args ...any) {
	c.report(s.file.name, s.String()+": "+fmt.Sprintf(format, args...))
}

// enter begins work on a definition that may refer to others. Unless it
// reports a cycle or too long a chain, leave must follow.
func (c *compiler) enter(definition *statement) bool {
	switch {
	case c.inProgress[definition]:
		c.fault(definition, "refers to itself")
	case c.depth >= maxDepth:
		c.fault(definition, "is nested more than %d deep", maxDepth)
	default:
		c.inProgress[definition] = true
		c.depth++
		return true
	}
	return false
}

func (c *compiler) leave(definition *statement) {
	delete(c.inProgress, definition)
	c.depth--
}

// parseXPath returns the parsed argument of s, or nil.
func (c *compiler) parseXPath(s *statement) syntax.Expr {
	expr, known := c.expressions[s.arg]
	if !known {
		var err error
		if expr, err = syntax.Parse(s.arg); err != nil {
			c.fault(s, "%v", err)
		}
		c.expressions[s.arg] = expr
	}
	return expr
}
