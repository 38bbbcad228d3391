package schema

import (
	"slices"
	"strings"
)

// supported reports whether every if-feature of s holds. One that cannot be
// understood holds: modelling a node that the device lacks does no harm.
func (c *compiler) supported(s *statement) bool {
	for condition := range s.all("if-feature") {
		holds, known := c.features[condition]
		if !known {
			holds = c.evaluateIfFeature(condition)
			c.features[condition] = holds
		}
		if !holds {
			return false
		}
	}
	return true
}

var parenthesisSpacer = strings.NewReplacer("(", " ( ", ")", " ) ")

func (c *compiler) evaluateIfFeature(condition *statement) bool {
	unresolved := false
	e := featureExpression{
		words: strings.Fields(parenthesisSpacer.Replace(condition.arg)),
		enabled: func(reference string) bool {
			feature := c.definition(condition, "feature", reference)
			unresolved = unresolved || feature == nil
			return feature != nil && c.featureEnabled(feature)
		},
	}
	holds := e.disjunction(0)
	if e.malformed || len(e.words) > 0 {
		c.fault(condition, "the expression is malformed")
		return true
	}
	return holds || unresolved
}

func (c *compiler) featureEnabled(feature *statement) bool {
	enabled, known := c.features[feature]
	if known {
		return enabled
	}
	if !c.enter(feature) {
		return true
	}
	defer c.leave(feature)
	m := c.byName[feature.file.module.Name]
	enabled = (m.allFeatures || slices.Contains(m.features, feature.arg)) && c.supported(feature)
	c.features[feature] = enabled
	return enabled
}

// featureExpression evaluates the argument of an if-feature while parsing it.
type featureExpression struct {
	words     []string
	enabled   func(feature string) bool
	malformed bool
}

func (e *featureExpression) accept(word string) bool {
	found := len(e.words) > 0 && e.words[0] == word
	if found {
		e.words = e.words[1:]
	}
	return found
}

func (e *featureExpression) disjunction(depth int) bool {
	value := e.conjunction(depth)
	for e.accept("or") {
		value = e.conjunction(depth) || value
	}
	return value
}

func (e *featureExpression) conjunction(depth int) bool {
	value := e.factor(depth)
	for e.accept("and") {
		value = e.factor(depth) && value
	}
	return value
}

func (e *featureExpression) factor(depth int) bool {
	switch {
	case len(e.words) == 0 || e.words[0] == ")" || depth > maxDepth:
		e.malformed, e.words = true, nil
		return false
	case e.accept("not"):
		return !e.factor(depth + 1)
	case e.accept("("):
		value := e.disjunction(depth + 1)
		e.malformed = !e.accept(")") || e.malformed
		return value
	}
	feature := e.words[0]
	e.words = e.words[1:]
	return e.enabled(feature)
}
