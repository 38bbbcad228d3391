package main

import (
	"time"

	"github.com/spf13/cobra"

	"ncgw/internal/control"
	"ncgw/internal/history"
	"ncgw/internal/report"
)

func diffCommand() *cobra.Command {
	command := &cobra.Command{
		Use: "diff FROM [TO]", Short: "Show what differs between two versions of a configuration", Args: takes(1, 2), ValidArgsFunction: completeTxids,
		Long:    "Show what differs between two versions of a device's configuration. TO is now unless it is given.\n\n" + pointHelp + "\n" + pathHelp,
		Example: "  ncgw diff --device r1 2h\n  ncgw diff ab2c5a14479a-17 ab2c5a14479a-21 --path /interfaces",
	}
	var question control.Question
	command.Flags().StringVar(&question.Path, "path", "", "only the differences that touch this `path`")
	flags := addSubjectFlags(command, &question.Subject)
	command.RunE = func(command *cobra.Command, args []string) (err error) {
		for i, point := range []*history.Point{&question.From, &question.At}[:len(args)] {
			if *point, err = history.ParsePoint(args[i], time.Now()); err != nil {
				return err
			}
		}
		return answer(command, flags, question, control.Diff, report.Terminal.Difference)
	}
	return command
}
