package config

import (
	"errors"
	"fmt"
	"io"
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
	if err != nil {
		return "", withoutPath(err)
	}
	return passwordIn("the file", text)
}

// ReadPassword reads a password from standard input as it would from a password-file.
func ReadPassword(in io.Reader) (string, error) {
	raw, err := io.ReadAll(io.LimitReader(in, maxPasswordFileSize+1))
	if err != nil {
		return "", err
	}
	if len(raw) > maxPasswordFileSize {
		return "", fmt.Errorf("the input is larger than the limit of %d bytes", maxPasswordFileSize)
	}
	text, err := textfile.Decode(raw)
	if err != nil {
		return "", err
	}
	return passwordIn("the input", text)
}

func passwordIn(source string, text []byte) (string, error) {
	password, rest, _ := strings.Cut(string(text), "\n")
	if strings.TrimSpace(string(text)) == "" {
		return "", errors.New(source + " is empty")
	}
	if strings.TrimSpace(rest) != "" {
		return "", errors.New(source + " has several lines; it must hold only the password")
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
