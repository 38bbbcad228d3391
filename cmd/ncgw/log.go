package main

import (
	"github.com/spf13/cobra"

	"ncgw/internal/control"
	"ncgw/internal/report"
	"ncgw/txidlog"
)

func logCommand() *cobra.Command {
	command := &cobra.Command{Use: "log", Short: "Show the change log, oldest first", Args: cobra.NoArgs}
	file := configFlag(command)
	asJSON := command.Flags().Bool("json", false, "print one JSON object a line, with whole values")
	var filter control.LogFilter
	command.Flags().StringVar(&filter.Device, "device", "", "only the changes of the device with this `name`")
	command.Flags().StringVar(&filter.TraceID, "trace-id", "", "only the changes made in the trace with this `id`")
	command.Flags().BoolVar(&filter.ShowSecrets, "show-secrets", false, "print the values of secrets instead of a placeholder")
	command.RunE = func(command *cobra.Command, _ []string) error {
		dir, err := dataDir(*file)
		if err != nil {
			return err
		}
		write := report.Record
		if *asJSON {
			write = report.JSON
		}
		return control.ReadLog(command.Context(), dir, filter, func(record txidlog.Record) error { return write(command.OutOrStdout(), record) })
	}
	return command
}
