package main

import (
	"errors"

	"github.com/spf13/cobra"

	"ncgw/internal/control"
	"ncgw/internal/report"
)

func statusCommand() *cobra.Command {
	command := &cobra.Command{Use: "status", Short: "Show each device's state; exit 0 if all are in sync", Args: cobra.NoArgs}
	file := configFlag(command)
	asJSON := command.Flags().Bool("json", false, "print one JSON object")
	wait := command.Flags().Duration("wait", 0, "wait this long for the gateway to be up and in sync, such as 30s")
	command.RunE = func(command *cobra.Command, _ []string) error {
		dir, err := runningDataDir(command.Context(), *file)
		if err != nil {
			return err
		}
		status, err := control.AwaitStatus(command.Context(), dir, *wait)
		if err != nil {
			return err
		}
		write := report.Status
		if *asJSON {
			write = report.JSON
		}
		return errors.Join(write(command.OutOrStdout(), status), status.Err())
	}
	return command
}
