// Package setup writes the configuration for a first router.
package setup

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"strings"

	"ncgw/internal/config"
)

const (
	// NoHTTP as Answers.HTTPListen leaves HTTP off.
	NoHTTP = "none"

	defaultDevice = "r1"
)

// Answers are named after the flags of ncgw init. Paths are relative to the working directory.
type Answers struct {
	Config, DataDir    string
	Listen, HTTPListen string

	User, AuthorizedKeysFile string

	Device, Address, Username          string
	KeyFile, PasswordFile, PasswordEnv string
	KnownHostsFile, Profile            string
	// Password is the router's. No flag holds it.
	Password string
}

// Check finds what is wrong with the answers so far, before anyone is asked for more.
func (a *Answers) Check() error {
	if err := refuseExisting(a.Config); err != nil {
		return err
	}
	var faults []error
	for _, flag := range []struct{ name, key, text string }{
		{"data-dir", "data-dir", a.DataDir},
		{"listen", "netconf.listen", a.Listen},
		{"http-listen", "http.listen", a.httpListen()},
		{"user", "user.name", a.User},
		{"authorized-keys-file", "user.authorized-keys-file", a.AuthorizedKeysFile},
		{"device", "device.name", a.Device},
		{"address", "device.address", a.Address},
		{"username", "device.username", a.Username},
		{"key-file", "device.key-file", a.KeyFile},
		{"password-file", "device.password-file", a.PasswordFile},
		{"password-env", "device.password-env", a.PasswordEnv},
		{"known-hosts-file", "device.known-hosts-file", a.KnownHostsFile},
		{"profile", "device.profile", a.Profile},
	} {
		if flag.text == "" {
			continue
		}
		if err := checkAnswer(flag.key, flag.text); err != nil {
			faults = append(faults, fmt.Errorf("--%s: %w", flag.name, err))
		}
	}
	return errors.Join(faults...)
}

func checkAnswer(key, text string) error {
	if strings.HasSuffix(key, "-file") && isStream(text) {
		return errors.New("expected a plain file, which the gateway can read at each start")
	}
	return config.CheckValue(key, text)
}

func (a *Answers) httpListen() string {
	if a.HTTPListen == NoHTTP {
		return ""
	}
	return a.HTTPListen
}

func (a *Answers) deviceName() string { return cmp.Or(a.Device, defaultDevice) }

// HasCredential reports whether the gateway could log in to the router.
func (a *Answers) HasCredential() bool {
	return a.KeyFile+a.PasswordFile+a.PasswordEnv+a.Password != ""
}

func (a *Answers) checkComplete() error {
	var missing []string
	if a.Address == "" {
		missing = append(missing, "--address")
	}
	if a.Username == "" {
		missing = append(missing, "--username")
	}
	if !a.HasCredential() {
		missing = append(missing, "one of --key-file, --password-file, --password-env and --password-stdin")
	}
	if missing != nil {
		return fmt.Errorf("give %s; or run it in a terminal, to be asked", strings.Join(missing, ", and "))
	}
	return nil
}

// Ask asks for what is missing, again after a bad answer. It leaves the password to the caller.
func (a *Answers) Ask(ctx context.Context, in io.Reader, out io.Writer) error {
	lines := bufio.NewScanner(in)
	for _, question := range []struct {
		isOpen, isOptional bool
		prompt, key        string
		answer             *string
	}{
		{a.Address == "", false, "The router's address, as HOST or HOST:PORT", "device.address", &a.Address},
		{a.Address == "" && a.Device == "", true, "A name for it [" + defaultDevice + "]", "device.name", &a.Device},
		{a.Username == "", false, "The gateway's account on it", "device.username", &a.Username},
		{!a.HasCredential(), true, "That account's private key file, or Enter for a password", "device.key-file", &a.KeyFile},
	} {
		for question.isOpen {
			fmt.Fprint(out, question.prompt, ": ")
			text, err := readLine(ctx, lines)
			if err != nil {
				fmt.Fprintln(out)
				return err
			}
			if question.answer == &a.KeyFile {
				text = expandHome(text)
			}
			if text == "" && question.isOptional {
				break
			}
			if err := checkAnswer(question.key, text); err != nil {
				// What was typed for a file may be the password.
				fmt.Fprintln(out, " ", withoutPath(err))
				continue
			}
			*question.answer, question.isOpen = text, false
		}
	}
	return nil
}

func readLine(ctx context.Context, lines *bufio.Scanner) (string, error) {
	scanned := make(chan bool, 1)
	go func() { scanned <- lines.Scan() }()
	select {
	case hasLine := <-scanned:
		if hasLine {
			return strings.TrimSpace(lines.Text()), nil
		}
	case <-ctx.Done():
	}
	return "", errors.New("interrupted; nothing was written")
}
