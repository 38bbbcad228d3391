package page

import "strings"

var (
	toURL   = strings.NewReplacer("+", "-", "/", "_", "=", ".")
	fromURL = strings.NewReplacer("-", "+", "_", "/", ".", "=")
)

// Seal makes a cursor, safe in a URL, of a place in something other than a YANG list.
func (p *Pager) Seal(place, scope string) (string, error) {
	text, err := p.cursors.seal(cursor{mark: place}, pack("token", scope))
	return toURL.Replace(text), err
}

// Open returns the place that Seal was given with the same scope.
func (p *Pager) Open(text, scope string) (place string, ok bool) {
	c, err := p.cursors.open(fromURL.Replace(text), pack("token", scope))
	return c.mark, err == nil
}
