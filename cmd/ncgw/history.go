package main

import (
	"context"
	"fmt"
	"io"
	"time"

	"github.com/spf13/cobra"

	"ncgw/internal/control"
	"ncgw/internal/history"
	"ncgw/internal/report"
)

const pointHelp = `A version is a txid, the number that ends one, now, or a time such as 2h, 3d,
yesterday, 14:30, 2026-12-20, "2026-12-20 14:30" or "20 Dec".`

const pathHelp = `A path is written like /interfaces/interface[name=eth0]/mtu. Module names and keys
are optional, and * is any name.`

// historyFlags are those of every command that reads the log.
type historyFlags struct {
	file   *string
	asJSON *bool
}

func addHistoryFlags(command *cobra.Command, showSecrets *bool) historyFlags {
	flags := command.Flags()
	flags.SortFlags = false
	f := historyFlags{configFlag(command), flags.Bool("json", false, "print one JSON object a line, with whole values")}
	flags.BoolVar(showSecrets, "show-secrets", false, "print the values of secrets instead of a placeholder")
	return f
}

func addSubjectFlags(command *cobra.Command, subject *control.Subject) historyFlags {
	command.Flags().StringVarP(&subject.Device, "device", "d", "", "the `name` of the device, unless there is only one or a txid tells")
	return addHistoryFlags(command, &subject.ShowSecrets)
}

// parsedFlag is a flag whose errors come from its parser.
func parsedFlag[T any](command *cobra.Command, target *T, name, usage string, parse func(string, time.Time) (T, error)) {
	command.Flags().Func(name, usage, func(text string) (err error) {
		*target, err = parse(text, time.Now())
		return err
	})
}

func pointFlag(command *cobra.Command, target *history.Point, name, usage string) {
	parsedFlag(command, target, name, usage, history.ParsePoint)
	_ = command.RegisterFlagCompletionFunc(name, completeTxids) // fails only for an unknown flag
}

// takes checks the number of arguments, and answers with the command's usage.
func takes(least, most int) cobra.PositionalArgs {
	return func(command *cobra.Command, args []string) error {
		if len(args) < least || len(args) > most {
			return fmt.Errorf("the usage is: ncgw %s; put quotes around an argument with spaces, and see %s --help", command.Use, command.CommandPath())
		}
		return nil
	}
}

// answer puts a question about versions, and prints the result.
func answer[T history.Configuration | history.Difference | history.Blame](
	command *cobra.Command, flags historyFlags, question control.Question,
	ask func(context.Context, control.Place, control.Question) (control.Answer[T], error), write func(report.Terminal, T) error,
) error {
	place, err := locate(command, *flags.file)
	if err != nil {
		return err
	}
	progress := report.StartProgress(command.ErrOrStderr(), "Reading the history")
	answer, err := ask(command.Context(), place, question)
	if progress.Stop(); err != nil {
		return err
	}
	if answer.Caveat != "" {
		defer note(command.ErrOrStderr(), answer.Caveat)
	}
	if *flags.asJSON {
		return report.JSON(command.OutOrStdout(), answer.Result)
	}
	return write(terminalOf(command), answer.Result)
}

func note(stderr io.Writer, text string) { fmt.Fprintln(stderr, "ncgw:", report.Harmless(text)) }

// locate also finds a running gateway whose file has been given an error since it started.
func locate(command *cobra.Command, configFile string) (place control.Place, err error) {
	if place, err = control.Locate(configFile); err != nil {
		place.Dir, err = runningDataDir(command.Context(), configFile)
	}
	return place, err
}
