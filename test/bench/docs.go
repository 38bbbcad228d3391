package main

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
)

const (
	manualPage, chartFile, readme = "docs/performance.md", "docs/performance.svg", "README.md"

	beginMark, endMark = "<!-- go run ./test/bench -docs -->\n", "<!-- end of its output -->\n"
)

// splitPage returns a page up to its marks, and from there on.
func splitPage(path string) (head, tail string, err error) {
	text, err := os.ReadFile(path)
	if err != nil {
		return "", "", fmt.Errorf("%w; run -docs at the top of the repository", err)
	}
	head, rest, _ := strings.Cut(string(text), beginMark)
	_, tail, found := strings.Cut(rest, endMark)
	if !found {
		return "", "", fmt.Errorf("%s lacks the lines %q and %q", path, beginMark, endMark)
	}
	return head + beginMark, endMark + tail, nil
}

// checkDocs fails before a run for what would fail after it.
func checkDocs(root string) error {
	_, _, manualErr := splitPage(filepath.Join(root, manualPage))
	_, _, readmeErr := splitPage(filepath.Join(root, readme))
	return errors.Join(manualErr, readmeErr)
}

func (r *results) writeDocs(root string) error {
	for page, figures := range map[string]string{manualPage: r.markdown(), readme: r.headlines()} {
		head, tail, err := splitPage(filepath.Join(root, page))
		if err == nil {
			err = os.WriteFile(filepath.Join(root, page), []byte(head+"\n"+figures+"\n"+tail), 0o644)
		}
		if err != nil {
			return err
		}
	}
	return r.writeChart(filepath.Join(root, chartFile))
}

func (r *results) writeChart(path string) error {
	if len(r.trios) == 0 {
		return errors.New("none of these rows is in the chart")
	}
	return os.WriteFile(path, []byte(r.chart()), 0o644)
}
