package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"ncgw/internal/backup"
	"ncgw/internal/control"
	"ncgw/internal/report"
)

func backupCommand() *cobra.Command {
	command := &cobra.Command{Use: "backup FILE", Short: "Write data-dir into one archive, whether or not the gateway is running", Args: oneArchive}
	file := configFlag(command)
	asJSON := command.Flags().Bool("json", false, "print one JSON object")
	command.RunE = func(command *cobra.Command, args []string) error {
		dir, err := runningDataDir(command.Context(), *file)
		if err != nil {
			return err
		}
		devices, err := control.StoredDevices(command.Context(), dir)
		if err != nil {
			return err
		}
		progress := report.StartProgress(command.ErrOrStderr(), "Backing up")
		summary, err := backup.Write(command.Context(), dir, args[0], devices, control.CopyStore, progress.Counting("Backing up"))
		if progress.Stop(); err != nil {
			return err
		}
		if *asJSON {
			return report.JSON(command.OutOrStdout(), summary)
		}
		return terminalOf(command).BackedUp(summary)
	}
	return command
}

func oneArchive(command *cobra.Command, args []string) error {
	if len(args) != 1 || args[0] == "" || args[0] == "-" {
		return fmt.Errorf("name one file, as in %s ncgw.tar.gz", command.CommandPath())
	}
	return nil
}
