package main

import (
	"github.com/spf13/cobra"

	"ncgw/internal/gateway"
)

func serveCommand() *cobra.Command {
	command := &cobra.Command{Use: "serve", Short: "Run the gateway; SIGHUP reloads its configuration", Args: cobra.NoArgs}
	file := configFlag(command)
	command.RunE = func(command *cobra.Command, _ []string) error {
		return gateway.Run(command.Context(), *file, command.ErrOrStderr())
	}
	return command
}
