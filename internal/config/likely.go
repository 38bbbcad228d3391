package config

import (
	"path/filepath"
	"regexp"

	"github.com/goccy/go-yaml"

	"ncgw/internal/textfile"
)

var dataDirLine = regexp.MustCompile(`(?m)^["']?data-dir["']?\s*:.*$`)

// LikelyDataDir is DataDir for a file with errors: it reads that one line.
func LikelyDataDir(path string) (string, error) {
	text, err := textfile.Read(path, maxFileSize)
	if err != nil {
		return "", err
	}
	keys := map[string]string{"data-dir": defaultDataDir}
	if line := dataDirLine.Find(text); line != nil {
		if err := yaml.Unmarshal(line, &keys); err != nil {
			return "", err
		}
	}
	if filepath.IsAbs(keys["data-dir"]) {
		return filepath.Clean(keys["data-dir"]), nil
	}
	return filepath.Abs(filepath.Join(filepath.Dir(path), keys["data-dir"]))
}
