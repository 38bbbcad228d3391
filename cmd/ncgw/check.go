package main

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"ncgw/internal/config"
	"ncgw/internal/report"
)

func checkCommand() *cobra.Command {
	command := &cobra.Command{Use: "check", Short: "Validate a configuration and every file that it names, touching no device", Args: cobra.NoArgs}
	file := configFlag(command)
	asJSON := command.Flags().Bool("json", false, "print one JSON object, with each device as the defaults and the inventory make it")
	command.RunE = func(command *cobra.Command, _ []string) (err error) {
		verdict := config.Check(*file)
		if !verdict.Valid {
			err = fmt.Errorf("%s is not valid", *file)
		}
		if *asJSON {
			return errors.Join(report.JSON(command.OutOrStdout(), verdict), err)
		}
		return errors.Join(report.Verdict(command.OutOrStdout(), command.ErrOrStderr(), verdict), err)
	}
	return command
}
