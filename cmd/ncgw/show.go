package main

import (
	"strings"

	"github.com/spf13/cobra"

	"ncgw/internal/control"
	"ncgw/internal/report"
)

func showCommand() *cobra.Command {
	command := &cobra.Command{
		Use: "show [PATH]", Short: "Show a configuration, or a part of it, as it is or was", Args: takes(0, 1), ValidArgsFunction: cobra.NoFileCompletions,
		Long:    "Show a device's configuration, or a part of it, as it is or was.\n\n" + pointHelp + "\n" + pathHelp,
		Example: "  ncgw show --device r1\n  ncgw show --device r1 --at yesterday '/interfaces/interface[name=eth0]'",
	}
	var question control.Question
	pointFlag(command, &question.At, "at", "the `version` to show (default now)")
	flags := addSubjectFlags(command, &question.Subject)
	command.RunE = func(command *cobra.Command, args []string) error {
		question.Path, question.WithData = strings.Join(args, ""), *flags.asJSON
		return answer(command, flags, question, control.Show, report.Terminal.Configuration)
	}
	return command
}
