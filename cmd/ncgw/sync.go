package main

import (
	"errors"

	"github.com/spf13/cobra"

	"ncgw/internal/control"
	"ncgw/internal/report"
)

func syncCommand() *cobra.Command {
	command := &cobra.Command{Use: "sync", Short: "Read each device whole now, and say whether anything had changed", Args: cobra.NoArgs}
	file := configFlag(command)
	asJSON := command.Flags().Bool("json", false, "print one JSON object")
	device := command.Flags().String("device", "", "only the device with this `name`")
	command.RunE = func(command *cobra.Command, _ []string) error {
		dir, err := runningDataDir(command.Context(), *file)
		if err != nil {
			return err
		}
		progress := report.StartProgress(command.ErrOrStderr(), "Asking the gateway")
		synced, err := control.Sync(command.Context(), dir, *device, progress.Counting("Reading"))
		if progress.Stop(); err != nil {
			return err
		}
		if *asJSON {
			return errors.Join(report.JSON(command.OutOrStdout(), synced), synced.Err())
		}
		return errors.Join(terminalOf(command).Synced(synced), synced.Err())
	}
	return command
}
