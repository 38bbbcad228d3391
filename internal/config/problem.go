package config

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
)

// maxErrors is how many mistakes one attempt to load reports.
const maxErrors = 20

// Problem is an error or a warning with its place.
type Problem struct {
	File    string `json:"file,omitempty"`
	Line    int    `json:"line,omitempty"`
	Row     int    `json:"row,omitempty"`    // of the inventory, as a spreadsheet counts
	Column  string `json:"column,omitempty"` // likewise: A, B, …
	Key     string `json:"key,omitempty"`
	Message string `json:"message"`

	cause error
}

func (p *Problem) Error() string {
	at := position{p.File, p.Line, p.Key, p.Row, p.Column}
	var parts []string
	if p.Line > 0 {
		parts = append(parts, fmt.Sprintf("%s:%d", p.File, p.Line))
	}
	if name := at.name(); name != "" {
		parts = append(parts, name)
	}
	return strings.Join(append(parts, p.Message), ": ")
}

func (p *Problem) Unwrap() error { return p.cause }

// position is the place that an error is about.
type position struct {
	file   string
	line   int
	key    string // a path such as devices[0].address; empty at the top
	row    int    // zero outside the inventory
	column string
}

func (p position) problem(format string, args ...any) *Problem {
	cause := fmt.Errorf(format, args...)
	return &Problem{p.file, p.line, p.row, p.column, p.key, cause.Error(), cause}
}

func (p position) errorf(format string, args ...any) error { return p.problem(format, args...) }

func (p position) name() string {
	switch {
	case p.row == 0:
		return p.key
	case p.column == "" && p.key == "":
		return fmt.Sprintf("row %d", p.row)
	case p.column == "" || p.key == "":
		return fmt.Sprintf("row %d, column %s", p.row, p.column+p.key)
	}
	return fmt.Sprintf("row %d, column %s (%s)", p.row, p.column, p.key)
}

// seenFrom names p in an error about another place.
func (p position) seenFrom(other position) string {
	name := p.name()
	if p.row == 0 {
		name += fmt.Sprintf(" on line %d", p.line)
	}
	if p.file != other.file {
		name += " of " + p.file
	}
	return name
}

var keyWord = regexp.MustCompile(`^[\pL\pN_.<-]{0,40}`)

// child shows a key's first word only: "password:secret", with no space, is
// all key.
func (p position) child(key string, line int) position {
	if word := keyWord.FindString(key); word != key {
		key = word + "…"
	}
	if p.key != "" {
		key = p.key + "." + key
	}
	return p.within(key, line)
}

func (p position) item(index, line int) position {
	return p.within(fmt.Sprintf("%s[%d]", p.key, index), line)
}

// within keeps the line of a cell, whose content counts its own from 1.
func (p position) within(key string, line int) position {
	if p.key = key; p.row == 0 {
		p.line = line
	}
	return p
}

// errorList collects different errors, so that one run finds many bad rows.
type errorList struct {
	errors []error
	seen   map[string]bool
}

func (l *errorList) add(err error) {
	for _, one := range flatten(err) {
		if l.seen == nil {
			l.seen = map[string]bool{}
		}
		if text := one.Error(); !l.seen[text] && !l.isFull() {
			l.seen[text] = true
			l.errors = append(l.errors, one)
		}
	}
}

func (l *errorList) isFull() bool { return len(l.errors) >= maxErrors }

func (l *errorList) err() error {
	if l.isFull() {
		return errors.Join(errors.Join(l.errors...), fmt.Errorf("stopped after %d errors", maxErrors))
	}
	return errors.Join(l.errors...)
}

// flatten undoes errors.Join.
func flatten(err error) (all []error) {
	if joined, ok := err.(interface{ Unwrap() []error }); ok {
		for _, part := range joined.Unwrap() {
			all = append(all, flatten(part)...)
		}
	} else if err != nil {
		all = append(all, err)
	}
	return all
}
