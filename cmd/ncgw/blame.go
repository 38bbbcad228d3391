package main

import (
	"github.com/spf13/cobra"

	"ncgw/internal/control"
	"ncgw/internal/report"
)

func blameCommand() *cobra.Command {
	command := &cobra.Command{
		Use: "blame PATH", Short: "Show who last changed each leaf below a path", Args: takes(1, 1), ValidArgsFunction: cobra.NoFileCompletions,
		Long:    "Show the last change of each leaf at or below a path: its txid, time, user and trace.\n\n" + pathHelp + "\n" + pointHelp,
		Example: "  ncgw blame --device r1 '/interfaces/interface[name=eth0]'",
	}
	var question control.Question
	pointFlag(command, &question.At, "at", "the `version` whose leaves to explain (default now)")
	flags := addSubjectFlags(command, &question.Subject)
	command.RunE = func(command *cobra.Command, args []string) error {
		question.Path = args[0]
		return answer(command, flags, question, control.Blame, report.Terminal.Blame)
	}
	return command
}
