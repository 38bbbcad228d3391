package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"ncgw/internal/config"
	"ncgw/internal/gateway"
	"ncgw/internal/report"
)

func leaveCommand() *cobra.Command {
	command := &cobra.Command{Use: "leave", Short: "Copy the devices' history from etcd, so that a stopped node can run without its cluster", Args: cobra.NoArgs}
	file := configFlag(command)
	command.RunE = func(command *cobra.Command, _ []string) error {
		cfg, err := config.Load(*file)
		if err != nil {
			return err
		}
		progress := report.StartProgress(command.ErrOrStderr(), "Reaching etcd")
		copied, err := gateway.Leave(command.Context(), cfg, gateway.NewLogger(command.ErrOrStderr(), cfg.Log), progress.Counting("Copying"))
		if progress.Stop(); err != nil {
			return err
		}
		_, err = fmt.Fprintf(command.OutOrStdout(), "%s has the history of %d of %d devices. Remove the cluster section, and start ncgw serve.\n",
			cfg.DataDir, len(copied), len(cfg.Devices))
		return err
	}
	return command
}
