package main

import (
	"context"
	"errors"

	"github.com/spf13/cobra"

	"ncgw/internal/config"
	"ncgw/internal/control"
	"ncgw/internal/datadir"
	"ncgw/internal/report"
)

func reloadCommand() *cobra.Command {
	command := &cobra.Command{Use: "reload", Short: "Have the running gateway read its configuration again", Args: cobra.NoArgs}
	file := configFlag(command)
	asJSON := command.Flags().Bool("json", false, "print one JSON object")
	command.RunE = func(command *cobra.Command, _ []string) error {
		dir, err := runningDataDir(command.Context(), *file)
		if err != nil {
			return err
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

// runningDataDir also finds a running gateway whose file has been given an error since it started.
func runningDataDir(ctx context.Context, configFile string) (datadir.Dir, error) {
	dir, mistake := dataDir(configFile)
	if mistake == nil {
		return dir, nil
	}
	if likely, err := config.LikelyDataDir(configFile); err == nil {
		if status, _ := control.AwaitStatus(ctx, datadir.Dir(likely), 0); status.Running {
			return datadir.Dir(likely), nil
		}
	}
	return dir, mistake
}
