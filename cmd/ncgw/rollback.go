package main

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/user"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"ncgw/internal/control"
	"ncgw/internal/history"
	"ncgw/internal/report"
)

type rollbackOptions struct {
	historyFlags
	control.Rollback
	yes, dryRun bool
}

func rollbackCommand() *cobra.Command {
	command := &cobra.Command{
		Use: "rollback (--to VERSION | --change TXID)", Short: "Put a device back to an earlier version, or undo one change",
		Args: takes(0, 0), ValidArgsFunction: cobra.NoFileCompletions,
		Long: "Put a device back to an earlier version, or undo one change and keep the later ones.\n" +
			"It shows the diff and asks. The rollback is logged as a new change.\n\n" + pointHelp,
		Example: "  ncgw rollback --device r1 --to 2h\n  ncgw rollback --change ab2c5a14479a-17\n  ncgw rollback --device r1 --to ab2c5a14479a-16 --yes",
	}
	var o rollbackOptions
	flags := command.Flags()
	pointFlag(command, &o.Point, "to", "the `version` to go back to")
	pointFlag(command, &o.Point, "change", "the `txid` of the one change to undo")
	flags.BoolVarP(&o.yes, "yes", "y", false, "do not ask")
	flags.BoolVar(&o.dryRun, "dry-run", false, "show the diff, and change nothing")
	o.historyFlags = addSubjectFlags(command, &o.Subject)
	command.RunE = func(command *cobra.Command, _ []string) error {
		switch o.OnlyThat = flags.Changed("change"); {
		case o.OnlyThat == flags.Changed("to"):
			return errors.New("give either --to VERSION or --change TXID; ncgw log lists the txids")
		case o.OnlyThat && o.Point.Txid == "":
			return errors.New("--change takes a txid, not a time; ncgw log lists them")
		}
		return o.run(command)
	}
	return command
}

func (o rollbackOptions) run(command *cobra.Command) error {
	place, err := locate(command, *o.file)
	if err != nil {
		return err
	}
	ctx, out, stderr := command.Context(), terminalOf(command), command.ErrOrStderr()
	o.User = callerName()
	progress := report.StartProgress(stderr, "Reading the device and its history")
	planned, err := control.PlanRollback(ctx, place, o.Rollback)
	if progress.Stop(); err != nil {
		return err
	}
	asks := !o.yes && !o.dryRun && len(planned.Changes) > 0
	if !*o.asJSON {
		err = out.Plan(planned.Plan)
	}
	if asks && (*o.asJSON || !isTerminal(os.Stdout)) && isTerminal(os.Stdin) {
		// Nobody is to agree to a diff that went elsewhere.
		err = errors.Join(err, report.NewTerminal(stderr, color).Plan(planned.Plan))
	}
	if err != nil {
		return err
	}
	result := control.RolledBack{Plan: planned.Plan}
	switch {
	case planned.Conflicts != nil:
		err = errors.New("later changes conflict with undoing this one, so nothing was changed; undo those first, or go back with --to")
	case planned.Stopped && o.dryRun:
		note(stderr, "the gateway is stopped, so this starts from the last version on record, and is not checked against the device")
	case planned.Stopped:
		err = errors.New("the gateway is not running, so nothing was changed; start it with ncgw serve")
	case o.dryRun || len(planned.Changes) == 0:
	default:
		result, err = o.apply(ctx, place, planned.Plan, stderr)
	}
	if *o.asJSON {
		return errors.Join(err, report.JSON(out, result))
	}
	if err != nil {
		return err
	}
	return out.RolledBack(result)
}

func (o rollbackOptions) apply(ctx context.Context, place control.Place, plan history.Plan, stderr io.Writer) (control.RolledBack, error) {
	if !o.yes {
		if err := confirm(ctx, stderr, "Make this change on "+plan.Device+"?"); err != nil {
			return control.RolledBack{Plan: plan}, err
		}
	}
	o.ClientID = "ncgw rollback --to " + plan.To.Txid
	if o.OnlyThat {
		o.ClientID = "ncgw rollback --change " + plan.Change.Txid
	}
	if person := os.Getenv("SUDO_USER"); person != "" {
		o.ClientID += fmt.Sprintf(" (sudo by %.64s)", person)
	}
	defer report.StartProgress(stderr, "Writing to "+plan.Device).Stop()
	return control.ApplyRollback(ctx, place, o.Rollback, plan)
}

func isTerminal(file *os.File) bool { return term.IsTerminal(int(file.Fd())) }

func confirm(ctx context.Context, stderr io.Writer, question string) error {
	if !isTerminal(os.Stdin) {
		return errors.New("there is no terminal to ask on, so nothing was changed; give --yes to go ahead, or --dry-run only to look")
	}
	fmt.Fprint(stderr, report.Harmless(question), " [y/N] ")
	typed := make(chan string, 1)
	go func() {
		line, _ := bufio.NewReader(os.Stdin).ReadString('\n')
		typed <- line
	}()
	line := ""
	select {
	case line = <-typed:
	case <-ctx.Done():
	}
	if !strings.HasSuffix(line, "\n") {
		fmt.Fprintln(stderr)
	}
	if word := strings.ToLower(strings.TrimSpace(line)); word != "y" && word != "yes" {
		return errors.New("nothing was changed")
	}
	return nil
}

// callerName is the name of the OS user, which a container may lack.
func callerName() string {
	name := ""
	if caller, err := user.Current(); err == nil {
		name = caller.Username
	}
	return cmp.Or(name, "uid "+strconv.Itoa(os.Getuid()))
}
