package config

import "errors"

var errSurvey = errors.New("not a value")

// keysOf returns the path and the kind of every key that a setter takes, so
// that no list of them is kept beside the setters. It spoils what they set.
func keysOf(root setter) map[string]kind {
	found := map[string]kind{}
	_ = root(value{node: &node{survey: found}})
	delete(found, "")
	return found
}

// scratchDecoder has no file. Its paths are relative to the working directory.
func scratchDecoder() *decoder { return newDecoder(".", value{node: &node{kind: nullKind}}) }

func (v value) answer(expected kind) error {
	v.survey[v.key] = expected
	return errSurvey
}
