package main

import (
	"context"
	"errors"
	"fmt"
	"os"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"ncgw/internal/config"
	"ncgw/policy"
)

const defaultHashCost = 10

func hashPasswordCommand() *cobra.Command {
	command := &cobra.Command{
		Use: "hash-password", Short: "Print a password-hash for a password from the terminal or standard input",
		// The usual error would quote the argument.
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) > 0 {
				return errors.New("the password is not an argument, which others could see; type it when asked, or pipe it in")
			}
			return nil
		},
	}
	cost := command.Flags().Int("cost", defaultHashCost, "bcrypt's cost, from 4 to 16; each step doubles the time of a login")
	command.RunE = func(command *cobra.Command, _ []string) error {
		password, err := readPassword(command.Context())
		if err != nil {
			return err
		}
		hash, err := policy.HashPassword(password, *cost)
		if err == nil {
			_, err = fmt.Fprintln(command.OutOrStdout(), hash)
		}
		return err
	}
	return command
}

// readPassword gives up when ctx ends, and then turns the terminal's echo on again.
func readPassword(ctx context.Context) (string, error) {
	read, terminal := func() (string, error) { return config.ReadPassword(os.Stdin) }, int(os.Stdin.Fd())
	if state, err := term.GetState(terminal); err == nil {
		defer func() { _ = term.Restore(terminal, state) }()
		read = func() (string, error) { return askTwice(terminal) }
	}
	var password string
	done := make(chan error, 1)
	go func() {
		var err error
		password, err = read()
		done <- err
	}()
	select {
	case err := <-done:
		return password, err
	case <-ctx.Done():
		return "", errors.New("interrupted")
	}
}

func askTwice(terminal int) (string, error) {
	var answers []string
	for _, prompt := range []string{"Password: ", "Again: "} {
		fmt.Fprint(os.Stderr, prompt)
		answer, err := term.ReadPassword(terminal)
		if fmt.Fprintln(os.Stderr); err != nil {
			return "", err
		}
		answers = append(answers, string(answer))
	}
	if answers[0] != answers[1] {
		return "", errors.New("the passwords differ")
	}
	return answers[0], nil
}
