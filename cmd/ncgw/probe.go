package main

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"ncgw/internal/config"
	"ncgw/internal/probe"
	"ncgw/internal/report"
)

func probeCommand() *cobra.Command {
	command := &cobra.Command{
		Use: "probe", Short: "Connect to a device and say what will work, or what to set", Args: cobra.NoArgs,
		Example: "  ncgw probe --config ncgw.yaml --device r1\n  ncgw probe --address 192.0.2.1 --username ncgw --password-file r1.secret",
	}
	flags := command.Flags()
	flags.SortFlags = false
	file := configFlag(command)
	name := flags.String("device", "", "the `name` of a device in the configuration, if it has several")
	asJSON := flags.Bool("json", false, "print one JSON object")
	var adHoc config.AdHoc
	addAdHocFlags(command, &adHoc)
	command.RunE = func(command *cobra.Command, _ []string) error {
		load := func() (*config.Config, error) { return config.Load(*file) }
		if adHoc.IsGiven() {
			if flags.Changed("config") || flags.Changed("device") {
				return errors.New("give a device either by --config and --device, or by --address and the flags after it")
			}
			load = adHoc.Load
		}
		cfg, err := load()
		if err != nil {
			return err
		}
		device, err := cfg.Device(*name)
		if err != nil {
			return err
		}
		findings, err := probe.Run(command.Context(), cfg, device, func() {
			fmt.Fprintln(command.ErrOrStderr(), "Logged in. Reading the modules and the configuration, which can take minutes.")
		})
		if err != nil {
			return err
		}
		write := report.Findings
		if *asJSON {
			write = report.JSON
		}
		if findings.Failure != nil {
			err = errors.New("the gateway cannot work with this device yet")
		}
		return errors.Join(write(command.OutOrStdout(), findings), err)
	}
	return command
}

func addAdHocFlags(command *cobra.Command, a *config.AdHoc) {
	flags := command.Flags()
	flags.StringVar(&a.Address, "address", "", "the `HOST[:PORT]` of a device, to probe it without a configuration")
	flags.StringVar(&a.Username, "username", "", "the `account` on that device")
	flags.StringVar(&a.KeyFile, "key-file", "", "a `file` with its private key")
	flags.StringVar(&a.PasswordFile, "password-file", "", "a `file` with its password")
	flags.StringVar(&a.PasswordEnv, "password-env", "", "an environment `variable` with its password")
	flags.StringVar(&a.KnownHostsFile, "known-hosts-file", "", "a `file` with the host key; without it any key is accepted")
	flags.StringVar(&a.Profile, "profile", "", "the `name` of a profile, in the place of the one that the hello suggests")
	flags.StringSliceVar(&a.YangDirs, "yang-dirs", nil, "`directories` with modules that the device does not serve")
	flags.StringSliceVar(&a.SSH.KeyExchanges, "key-exchanges", nil, "SSH key exchange `algorithms`")
	flags.StringSliceVar(&a.SSH.HostKeys, "host-keys", nil, "SSH host key `algorithms`")
	flags.StringSliceVar(&a.SSH.Ciphers, "ciphers", nil, "SSH cipher `algorithms`")
	flags.StringSliceVar(&a.SSH.MACs, "macs", nil, "SSH MAC `algorithms`")
}
