package config

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strings"

	"ncgw/internal/textfile"
	"ncgw/policy"
)

const maxPasswordFileSize = 4 << 10

// The errors here name neither file nor variable, because people put the
// password itself in their place.

func readPasswordFile(path string) (string, error) {
	text, err := textfile.Read(path, maxPasswordFileSize)
	if failure, ok := errors.AsType[*fs.PathError](err); ok {
		err = failure.Err
	}
	if errors.Is(err, fs.ErrNotExist) {
		return "", errors.New("no such file; a relative path starts at the directory of the configuration file")
	}
	if err != nil {
		return "", fmt.Errorf("cannot read the file: %w", err)
	}
	password := strings.TrimRight(string(text), "\n")
	if password == "" {
		return "", errors.New("the file is empty")
	}
	if strings.Contains(password, "\n") {
		return "", errors.New("the file has several lines; it must hold only the password")
	}
	return password, nil
}

func readPasswordVariable(name string) (string, error) {
	password := os.Getenv(name)
	if password == "" {
		return "", errors.New("the environment variable is empty or not set")
	}
	return password, nil
}

// parsePasswordHash asks policy, so that what loads here cannot fail there.
func parsePasswordHash(text string) (string, error) {
	_, err := policy.New([]policy.User{{Name: "any", Role: policy.Viewer, PasswordHash: text}})
	if reason := errors.Unwrap(err); reason != nil {
		return "", reason
	}
	return text, err
}
