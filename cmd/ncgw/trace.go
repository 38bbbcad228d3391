package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"ncgw/internal/control"
	"ncgw/internal/history"
	"ncgw/internal/report"
	"ncgw/txidlog"
)

func traceCommand() *cobra.Command {
	command := &cobra.Command{
		Use: "trace ID", Short: "Show what one request changed, on all devices", Args: takes(1, 1), ValidArgsFunction: cobra.NoFileCompletions,
		Long:    "Show the writes of one trace on all devices, made or refused. ID is a trace id or a whole traceparent.",
		Example: "  ncgw trace 4bf92f3577b34da6a3ce929d0e0e4736",
	}
	filter := control.LogFilter{Refused: true}
	flags := addHistoryFlags(command, &filter.ShowSecrets)
	command.RunE = func(command *cobra.Command, args []string) (err error) {
		if filter.TraceID, err = history.ParseTraceID(args[0]); err != nil {
			return err
		}
		place, err := locate(command, *flags.file)
		if err != nil {
			return err
		}
		var records []txidlog.Record
		progress := report.StartProgress(command.ErrOrStderr(), "Searching the log")
		err = control.ReadLog(command.Context(), place, filter, func(record txidlog.Record) error {
			records = append(records, record)
			return nil
		})
		switch progress.Stop(); {
		case err != nil:
			return err
		case records == nil:
			return fmt.Errorf("no write on record has the trace id %s: the request changed nothing, or retention has removed it; ncgw log --since 1h lists recent ones", filter.TraceID)
		case !*flags.asJSON:
			return terminalOf(command).Trace(records)
		}
		for i := 0; i < len(records) && err == nil; i++ {
			err = report.JSON(command.OutOrStdout(), records[i])
		}
		return err
	}
	return command
}
