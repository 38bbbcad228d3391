package main

import (
	"errors"

	"github.com/spf13/cobra"

	"ncgw/internal/control"
	"ncgw/internal/history"
	"ncgw/internal/report"
	"ncgw/txidlog"
)

func logCommand() *cobra.Command {
	command := &cobra.Command{
		Use: "log", Short: "Show the change log, oldest first", Args: takes(0, 0), ValidArgsFunction: cobra.NoFileCompletions,
		Long: "Show the change log, oldest first.\n\n" +
			"A time is written like 2h, 3d, yesterday, 14:30, 2026-12-20, \"2026-12-20 14:30\" or \"20 Dec\".\n" + pathHelp,
		Example: "  ncgw log --device r1 --since 2h --patch\n  ncgw log --user nms --path '/interfaces/interface[name=eth0]'\n  ncgw log --limit 10 --follow --refused",
	}
	var filter control.LogFilter
	flags := command.Flags()
	flags.StringVarP(&filter.Device, "device", "d", "", "only the changes of the device with this `name`")
	parsedFlag(command, &filter.Since, "since", "only the changes from this `time` on", history.ParseTime)
	parsedFlag(command, &filter.Until, "until", "only the changes before this `time`", history.ParseTime)
	flags.StringVar(&filter.User, "user", "", "only the changes by the user with this `name`")
	flags.StringVar(&filter.ClientID, "client-id", "", "only the changes by the client with this `id`")
	flags.StringVar(&filter.TraceID, "trace-id", "", "only the changes made in the trace with this `id` or traceparent")
	flags.StringVar(&filter.Path, "path", "", "only the changes that touch this `path`")
	flags.StringVar((*string)(&filter.Source), "source", "", "only the changes that came this `way`: initial, netconf, restconf, out-of-band or rollback")
	flags.BoolVar(&filter.Refused, "refused", false, "also the writes that were rejected or denied")
	flags.BoolVar(&filter.OnlyRefused, "only-refused", false, "only the writes that were rejected or denied")
	flags.IntVarP(&filter.Limit, "limit", "n", 0, "only the newest `count` records")
	follow := flags.BoolP("follow", "f", false, "go on with each new record, until Ctrl-C")
	patch := flags.BoolP("patch", "p", false, "show each change as a diff, with whole values")
	common := addHistoryFlags(command, &filter.ShowSecrets)
	_ = command.RegisterFlagCompletionFunc("source", completeSources) // fails only for an unknown flag
	command.RunE = func(command *cobra.Command, _ []string) error {
		switch {
		case flags.Changed("limit") && filter.Limit < 1:
			return errors.New("--limit must be 1 or more; for new records alone, use --follow --since now")
		case *follow && flags.Changed("until"):
			return errors.New("--follow has no end; leave out --until")
		}
		place, err := locate(command, *common.file)
		if err != nil {
			return err
		}
		out, stderr, found := terminalOf(command), command.ErrOrStderr(), false
		progress := report.StartProgress(stderr, "Searching the log")
		defer progress.Stop()
		write := func(record txidlog.Record) error {
			progress.Stop()
			if found = true; *common.asJSON {
				return report.JSON(out, record)
			}
			return out.Record(record, *patch)
		}
		if *follow {
			progress.Stop()
			return control.FollowLog(command.Context(), place, filter, write, func(text string) { note(stderr, text) })
		}
		err = control.ReadLog(command.Context(), place, filter, write)
		if progress.Stop(); err == nil && !found && !*common.asJSON {
			note(stderr, "no record matches")
		}
		return err
	}
	return command
}
