package profile

import "regexp"

// Successor leads from a namespace to the one of spaces that differs only in the release.
func Successor(release *regexp.Regexp, spaces []string) func(string) string {
	byStem := make(map[string][]string)
	for _, space := range spaces {
		stem := release.ReplaceAllLiteralString(space, "*")
		byStem[stem] = append(byStem[stem], space)
	}
	return func(space string) string {
		if successors := byStem[release.ReplaceAllLiteralString(space, "*")]; len(successors) == 1 {
			return successors[0]
		}
		return space
	}
}
