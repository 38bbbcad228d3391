package config

import (
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"
)

func oneOf[T any](choices map[string]T) func(string) (T, error) {
	return func(text string) (T, error) {
		choice, known := choices[strings.ToLower(text)]
		if !known {
			return choice, fmt.Errorf("expected one of %s", strings.Join(slices.Sorted(maps.Keys(choices)), ", "))
		}
		return choice, nil
	}
}

// parseBool also takes what spreadsheets save for TRUE and FALSE in other languages.
func parseBool(text string) (bool, error) {
	switch strings.ToLower(text) {
	case "true", "yes", "y", "on", "1", "wahr", "vrai", "verdadero", "verdadeiro", "vero", "waar":
		return true, nil
	case "false", "no", "n", "off", "0", "falsch", "faux", "falso", "onwaar":
		return false, nil
	}
	return false, errors.New("expected true or false")
}

func countUpTo(highest int) func(string) (int, error) {
	return func(text string) (int, error) {
		count, err := strconv.Atoi(text)
		if err != nil || count < 1 || count > highest {
			return 0, fmt.Errorf("expected a whole number from 1 to %d", highest)
		}
		return count, nil
	}
}

func parseSessionBudget(text string) (int, error) {
	const most = 4096
	count, err := countUpTo(most)(text)
	if err != nil || count < 2 {
		return 0, fmt.Errorf("expected a number from 2 to %d: the gateway needs one session, and its clients another", most)
	}
	return count, nil
}

func orZero(parse func(string) (int64, error)) func(string) (int64, error) {
	return func(text string) (int64, error) {
		if text == "0" {
			return 0, nil
		}
		return parse(text)
	}
}

var daysSyntax = regexp.MustCompile(`^([0-9]{1,5})d$`)

func parseDuration(text string) (time.Duration, error) {
	if parts := daysSyntax.FindStringSubmatch(text); parts != nil {
		days, _ := strconv.Atoi(parts[1])
		return time.Duration(days) * 24 * time.Hour, nil
	}
	duration, err := time.ParseDuration(text)
	if err != nil || duration < 0 {
		return 0, errors.New("expected a duration such as 500ms, 30s, 5m, 1h30m or 90d")
	}
	return duration, nil
}

func parseTimeout(text string) (time.Duration, error) {
	timeout, err := parseDuration(text)
	if err == nil && timeout == 0 {
		return 0, errors.New("must be longer than 0")
	}
	return timeout, err
}

var (
	sizeSyntax = regexp.MustCompile(`^([0-9]+(?:\.[0-9]+)?) ?([a-z]*)$`)
	sizeUnits  = map[string]float64{
		"": 1, "b": 1,
		"kib": 1 << 10, "mib": 1 << 20, "gib": 1 << 30, "tib": 1 << 40,
		"kb": 1e3, "mb": 1e6, "gb": 1e9, "tb": 1e12,
	}
)

func parseSize(text string) (int64, error) {
	parts := sizeSyntax.FindStringSubmatch(strings.ToLower(text))
	if parts == nil || sizeUnits[parts[2]] == 0 {
		return 0, errors.New("expected a size such as 512KiB, 64MiB or 1GiB")
	}
	// The lower bound catches a forgotten unit.
	number, err := strconv.ParseFloat(parts[1], 64)
	size := number * sizeUnits[parts[2]]
	if err != nil || size < 1<<10 || size > 1<<50 {
		return 0, errors.New("must be from 1KiB to 1024TiB")
	}
	return int64(size), nil
}

func parseLoginName(text string) (string, error) {
	if text != strings.TrimSpace(text) || strings.ContainsFunc(text, func(r rune) bool { return !unicode.IsPrint(r) }) {
		return "", errors.New("must not hold invisible characters, nor start or end with a space")
	}
	return text, nil
}

// A device's name becomes a file name, and follows the last @ of a login.
var deviceNameSyntax = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9._-]{0,63}$`)

func parseDeviceName(text string) (string, error) {
	if !deviceNameSyntax.MatchString(text) {
		return "", errors.New("expected at most 64 ASCII letters, digits, dots, dashes and underscores, starting with a letter or digit")
	}
	return text, nil
}

var variableSyntax = regexp.MustCompile(`^[A-Za-z_][A-Za-z0-9_]*$`)

func parseVariableName(text string) (string, error) {
	if !variableSyntax.MatchString(text) {
		return "", errors.New("expected the name of an environment variable, without $")
	}
	return text, nil
}
