package main

import (
	"github.com/spf13/cobra"

	"ncgw/internal/demo"
)

func demoCommand() *cobra.Command {
	command := &cobra.Command{Use: "demo", Short: "Show each feature on a simulated router, then stay up", Args: cobra.NoArgs}
	var options demo.Options
	command.Flags().BoolVar(&options.Once, "once", false, "exit after the tour")
	command.Flags().IntVar(&options.Entries, "entries", 100_000, "list entries in the router's configuration")
	command.Flags().StringVar(&options.Listen, "listen", "127.0.0.1:0", "the gateway's `address`")
	command.Flags().StringVar(&options.HTTPListen, "http-listen", "127.0.0.1:0", "the `address` of the web page")
	command.RunE = func(command *cobra.Command, _ []string) error {
		return demo.Run(command.Context(), command.OutOrStdout(), options)
	}
	return command
}
