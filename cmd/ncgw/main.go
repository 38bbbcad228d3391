// Command ncgw is a transparent NETCONF gateway.
package main

import (
	"context"
	"fmt"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"ncgw/internal/config"
	"ncgw/internal/datadir"
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	// A second signal ends the process at once.
	context.AfterFunc(ctx, stop)

	root := &cobra.Command{
		Use:           "ncgw",
		Short:         "A transparent NETCONF gateway that gives old routers etags, private candidates, pagination and a change log",
		SilenceUsage:  true,
		SilenceErrors: true,
	}
	root.SetFlagErrorFunc(func(command *cobra.Command, err error) error {
		return fmt.Errorf("%w; see %s --help", err, command.CommandPath())
	})
	root.AddCommand(demoCommand(), serveCommand(), statusCommand(), logCommand(), probeCommand(), hashPasswordCommand(), versionCommand())
	if err := root.ExecuteContext(ctx); err != nil {
		fmt.Fprintln(os.Stderr, "ncgw:", err)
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
