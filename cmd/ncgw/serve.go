package main

import (
	"github.com/spf13/cobra"

	"ncgw/internal/config"
	"ncgw/internal/gateway"
)

func serveCommand() *cobra.Command {
	command := &cobra.Command{Use: "serve", Short: "Run the gateway", Args: cobra.NoArgs}
	file := configFlag(command)
	command.RunE = func(command *cobra.Command, _ []string) error {
		cfg, err := config.Load(*file)
		if err != nil {
			return err
		}
		return gateway.Run(command.Context(), cfg, gateway.NewLogger(command.ErrOrStderr(), cfg.Log))
	}
	return command
}
