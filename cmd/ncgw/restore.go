package main

import (
	"github.com/spf13/cobra"

	"ncgw/internal/backup"
	"ncgw/internal/report"
)

func restoreCommand() *cobra.Command {
	command := &cobra.Command{Use: "restore FILE", Short: "Put a backup back into data-dir, while the gateway is stopped", Args: oneArchive}
	file := configFlag(command)
	asJSON := command.Flags().Bool("json", false, "print one JSON object")
	device := command.Flags().String("device", "", "only the store of the device with this `name`")
	command.RunE = func(command *cobra.Command, args []string) error {
		dir, err := dataDir(*file)
		if err != nil {
			return err
		}
		progress := report.StartProgress(command.ErrOrStderr(), "Unpacking")
		summary, err := backup.Restore(command.Context(), dir, args[0], *device, progress.Counting("Checking"))
		if progress.Stop(); err != nil {
			return err
		}
		if *asJSON {
			return report.JSON(command.OutOrStdout(), summary)
		}
		return terminalOf(command).Restored(summary)
	}
	return command
}
