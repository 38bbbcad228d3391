package main

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"ncgw/internal/control"
	"ncgw/internal/report"
)

func reloadCommand() *cobra.Command {
	command := &cobra.Command{Use: "reload", Short: "Have the running gateway read its configuration again", Args: cobra.NoArgs}
	file := configFlag(command)
	asJSON := command.Flags().Bool("json", false, "print one JSON object")
	command.RunE = func(command *cobra.Command, _ []string) error {
		dir, err := dataDir(*file)
		if err != nil {
			return fmt.Errorf("nothing was reloaded: %w", err)
		}
		result, err := control.AskToReload(command.Context(), dir)
		if err != nil {
			return err
		}
		write := report.Reload
		if *asJSON {
			write = report.JSON
		}
		return errors.Join(write(command.OutOrStdout(), result), result.Err())
	}
	return command
}
