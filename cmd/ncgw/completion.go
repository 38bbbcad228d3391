package main

import (
	"context"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"ncgw/internal/control"
	"ncgw/internal/history"
	"ncgw/internal/report"
	"ncgw/txidlog"
)

const (
	// completedTxids is how many of the newest txids the shell offers.
	completedTxids = 50
	completionWait = 3 * time.Second
)

// addCompletions serves the flags that several commands have.
func addCompletions(root *cobra.Command) {
	// These fail for a command that lacks the flag, or has its own completion.
	_ = root.RegisterFlagCompletionFunc("color", cobra.FixedCompletions([]string{"auto", "always", "never"}, cobra.ShellCompDirectiveNoFileComp))
	for _, command := range root.Commands() {
		if command.Name() != "init" {
			_ = command.RegisterFlagCompletionFunc("device", completeDevices)
		}
	}
}

// placeOf is empty if the configuration cannot be read, which a completion has no way to tell.
func placeOf(command *cobra.Command) (control.Place, bool) {
	file, _ := command.Flags().GetString("config")
	place, err := locate(command, file)
	return place, err == nil
}

func completeDevices(command *cobra.Command, _ []string, typed string) (names []string, _ cobra.ShellCompDirective) {
	place, _ := placeOf(command)
	for _, device := range place.Devices {
		if strings.HasPrefix(device.Name, typed) {
			names = append(names, device.Name)
		}
	}
	return names, cobra.ShellCompDirectiveNoFileComp
}

func completeSources(*cobra.Command, []string, string) (names []string, _ cobra.ShellCompDirective) {
	for _, source := range history.Sources {
		names = append(names, string(source))
	}
	return names, cobra.ShellCompDirectiveNoFileComp
}

// completeTxids offers the newest first, each with its time and author.
func completeTxids(command *cobra.Command, _ []string, typed string) (txids []string, _ cobra.ShellCompDirective) {
	ctx, cancel := context.WithTimeout(command.Context(), completionWait)
	defer cancel()
	filter := control.LogFilter{Limit: completedTxids, OmitChanges: true}
	filter.Device, _ = command.Flags().GetString("device")
	if place, found := placeOf(command); found {
		_ = control.ReadLog(ctx, place, filter, func(record txidlog.Record) error {
			if strings.HasPrefix(record.Txid, typed) {
				about := strings.Join([]string{record.Time.Local().Format(time.DateTime), record.Device, string(record.Source), record.User}, " ")
				txids = append(txids, cobra.CompletionWithDesc(record.Txid, report.Harmless(about)))
			}
			return nil
		})
	}
	slices.Reverse(txids)
	return txids, cobra.ShellCompDirectiveNoFileComp | cobra.ShellCompDirectiveKeepOrder
}
