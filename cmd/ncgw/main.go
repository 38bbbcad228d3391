// Command ncgw is a transparent NETCONF gateway.
package main

import (
	"context"
	"fmt"
	"os"
	"os/signal"
	"slices"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"ncgw/internal/config"
	"ncgw/internal/datadir"
	"ncgw/internal/report"
)

var color = report.Color("auto")

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	// A second signal ends the process at once.
	context.AfterFunc(ctx, stop)

	cobra.EnableCommandSorting = false
	root := &cobra.Command{
		Use:           "ncgw",
		Short:         "A transparent NETCONF gateway that gives old routers etags, private candidates, pagination and a change log",
		SilenceUsage:  true,
		SilenceErrors: true,
	}
	root.SetFlagErrorFunc(func(command *cobra.Command, err error) error {
		return fmt.Errorf("%w; see %s --help", err, command.CommandPath())
	})
	root.AddCommand(demoCommand(), initCommand(), checkCommand(), serveCommand(), reloadCommand(), statusCommand(), probeCommand(), hashPasswordCommand(), versionCommand())
	root.AddCommand(syncCommand(), verifyCommand(), backupCommand(), restoreCommand(), leaveCommand())
	root.AddCommand(logCommand(), showCommand(), diffCommand(), blameCommand(), traceCommand(), rollbackCommand(), listenCommand())
	root.PersistentFlags().Var(&color, "color", "use colour: auto, always or never")
	groupCommands(root)
	addCompletions(root)
	if err := root.ExecuteContext(ctx); err != nil {
		// An error may quote a device or a user.
		lines := strings.Split(err.Error(), "\n")
		for i := range lines {
			lines[i] = report.Harmless(lines[i])
		}
		fmt.Fprintln(os.Stderr, "ncgw:", strings.Join(lines, "\n"))
		os.Exit(1)
	}
}

func configFlag(command *cobra.Command) *string {
	return command.Flags().StringP("config", "c", "ncgw.yaml", "the configuration `file`")
}

func dataDir(configFile string) (datadir.Dir, error) {
	dir, err := config.DataDir(configFile)
	return datadir.Dir(dir), err
}

// terminalOf is a command's standard output, with the colours that --color allows.
func terminalOf(command *cobra.Command) report.Terminal {
	return report.NewTerminal(command.OutOrStdout(), color)
}

// groupCommands arranges --help. A command that is not named here comes last.
func groupCommands(root *cobra.Command) {
	for _, group := range []struct {
		title string
		names []string
	}{
		{"Set up:", []string{"demo", "init", "check", "probe", "hash-password"}},
		{"Run:", []string{"serve", "reload", "status", "sync", "verify", "backup", "restore", "leave"}},
		{"See and undo changes:", []string{"log", "show", "diff", "blame", "trace", "rollback", "listen"}},
	} {
		root.AddGroup(&cobra.Group{ID: group.title, Title: group.title})
		for _, command := range root.Commands() {
			if slices.Contains(group.names, command.Name()) {
				command.GroupID = group.title
			}
		}
	}
}
