package main

import (
	"errors"
	"os"

	"github.com/spf13/cobra"

	"ncgw/internal/setup"
)

func initCommand() *cobra.Command {
	command := &cobra.Command{
		Use: "init", Short: "Write a configuration for a first router",
		Long:    "Write a configuration for a first router. On a terminal, init asks for what the flags leave out. It overwrites nothing.",
		Example: "  ncgw init\n  ncgw init --address 192.0.2.1 --username ncgw --key-file r1.key",
		// The usual error would quote the argument, which may be a password.
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) > 0 {
				return errors.New("init takes only flags; type a password when asked, or pipe it in with --password-stdin")
			}
			return nil
		},
	}
	flags := command.Flags()
	flags.SortFlags = false
	file := configFlag(command)
	var answers setup.Answers
	flags.StringVar(&answers.Address, "address", "", "the router's `HOST[:PORT]`")
	flags.StringVar(&answers.Device, "device", "", "a `name` for the router (default r1)")
	flags.StringVar(&answers.Username, "username", "", "the gateway's `account` on the router")
	flags.StringVar(&answers.KeyFile, "key-file", "", "a `file` with that account's private key")
	flags.StringVar(&answers.PasswordFile, "password-file", "", "a `file` with its password")
	flags.StringVar(&answers.PasswordEnv, "password-env", "", "an environment `variable` with its password")
	fromStdin := flags.Bool("password-stdin", false, "read its password from standard input, and keep it in a new file")
	flags.StringVar(&answers.KnownHostsFile, "known-hosts-file", "", "a `file` with the router's host key; without it the first one seen is pinned")
	flags.StringVar(&answers.Profile, "profile", "", "the `name` of a vendor profile, in the place of the one that the hello suggests")
	flags.StringVar(&answers.User, "user", "admin", "the `name` of the gateway's first user, who gets a new password")
	flags.StringVar(&answers.AuthorizedKeysFile, "authorized-keys-file", "", "a `file` with that user's public keys")
	flags.StringVar(&answers.Listen, "listen", "127.0.0.1:8830", "the gateway's `address` for NETCONF")
	flags.StringVar(&answers.HTTPListen, "http-listen", "127.0.0.1:8443", "its `address` for HTTPS, or "+setup.NoHTTP)
	flags.StringVar(&answers.DataDir, "data-dir", "", "the `directory` for its data (default data beside the configuration; /var/lib/ncgw for /etc/ncgw/ncgw.yaml)")
	command.MarkFlagsMutuallyExclusive("password-file", "password-env", "password-stdin")
	command.RunE = func(command *cobra.Command, _ []string) (err error) {
		answers.Config = *file
		if err := answers.Check(); err != nil {
			return err
		}
		canAsk := isTerminal(os.Stdin)
		if canAsk {
			if err := answers.Ask(command.Context(), os.Stdin, command.ErrOrStderr()); err != nil {
				return err
			}
		}
		if *fromStdin || canAsk && !answers.HasCredential() {
			if answers.Password, err = readPassword(command.Context()); err != nil {
				return err
			}
			if answers.Password == "" {
				return errors.New("the password is empty; nothing was written")
			}
		}
		return setup.Write(answers, command.OutOrStdout())
	}
	return command
}
