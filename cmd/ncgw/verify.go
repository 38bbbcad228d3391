package main

import (
	"errors"

	"github.com/spf13/cobra"

	"ncgw/internal/config"
	"ncgw/internal/control"
	"ncgw/internal/datadir"
	"ncgw/internal/report"
)

func verifyCommand() *cobra.Command {
	command := &cobra.Command{Use: "verify", Short: "Check each store, and compare each shadow with its device; exit 0 if all is well", Args: cobra.NoArgs}
	file := configFlag(command)
	asJSON := command.Flags().Bool("json", false, "print one JSON object")
	device := command.Flags().String("device", "", "only the device with this `name`")
	command.RunE = func(command *cobra.Command, _ []string) error {
		dir, devices, err := config.Outline(*file)
		if err != nil {
			return err
		}
		progress := report.StartProgress(command.ErrOrStderr(), "Asking the gateway")
		verified, err := control.Verify(command.Context(), datadir.Dir(dir), devices, *device, progress.Counting("Checking"))
		if progress.Stop(); err != nil {
			return err
		}
		if *asJSON {
			return errors.Join(report.JSON(command.OutOrStdout(), verified), verified.Err())
		}
		return errors.Join(terminalOf(command).Verified(verified), verified.Err())
	}
	return command
}
