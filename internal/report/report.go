// Package report writes the results of commands for people and for scripts.
package report

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"strconv"
	"strings"
	"text/tabwriter"
	"time"
	"unicode"
	"unicode/utf8"

	"ncgw/internal/config"
	"ncgw/internal/control"
	"ncgw/internal/datastore"
	"ncgw/internal/history"
	"ncgw/internal/probe"
	"ncgw/txidlog"
)

// maxValueLength is how many characters of a value the plain log shows.
const maxValueLength = 160

// JSON writes a value on one line.
func JSON[T config.Verdict | control.Status | control.Reload | txidlog.Record | probe.Findings | storeResult | historyResult](out io.Writer, value T) error {
	encoder := json.NewEncoder(out)
	encoder.SetEscapeHTML(false)
	return encoder.Encode(value)
}

// Status writes a table of devices.
func Status(out io.Writer, status control.Status) error {
	if !status.Running {
		return nil
	}
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintf(table, "ncgw %s is listening on %s\n", status.Version, status.Listen)
	inCluster := status.Cluster != nil
	if inCluster && status.Cluster.Error != "" {
		return table.Flush() // the command's error says why
	} else if inCluster {
		nodes(table, status.Cluster)
	}
	fmt.Fprintf(table, "\nDEVICE\t%sSTATE\tSIGNAL\tTXID\tLAST CHANGE\n", either(inCluster, "OWNER\t", ""))
	var faults []string
	for _, device := range status.Devices {
		fmt.Fprintf(table, "%s\t%s%s\t%s\t%s\t%s\n", device.Name, either(inCluster, printable(cmp.Or(device.Owner, "-"))+"\t", ""),
			datastore.SyncState(device), device.Signal, cmp.Or(device.Txid, "-"), timestamp(device.LastChange))
		if device.Error != "" {
			faults = append(faults, "\n"+device.Name+": "+printable(device.Error))
		}
		for _, file := range device.SetAside {
			faults = append(faults, "\n"+device.Name+": A DAMAGED STORE WAS SET ASIDE, with its change log: "+printable(file))
		}
	}
	if faults != nil {
		fmt.Fprintln(table, strings.Join(faults, ""))
	}
	fmt.Fprint(table, reloadWarning(status.LastReload))
	return table.Flush()
}

func values(change txidlog.Change) string {
	if change.Old != nil && change.New != nil && strings.HasPrefix(*change.Old+*change.New, "<") {
		return differingLines(change)
	}
	var shown []string
	for _, value := range []*string{change.Old, change.New} {
		switch {
		case value == nil:
		case change.Op == "move" && *value == "":
			shown = append(shown, "first")
		case change.Op == "move":
			shown = append(shown, "after "+printable(*value))
		case *value == "":
			shown = append(shown, `""`)
		default:
			shown = append(shown, printable(shorten(*value, maxValueLength)))
		}
	}
	return strings.Join(shown, " -> ")
}

// differingLines is for XML, whose two versions may begin alike for longer than a line.
func differingLines(change txidlog.Change) string {
	var text strings.Builder
	last := history.Context
	for _, line := range history.Lines(change) {
		if line.Kind == history.Removed || line.Kind == history.Added {
			text.WriteString(either(line.Kind == last, "", " "+line.Sign()) + strings.TrimSpace(line.Text))
		}
		last = line.Kind
	}
	return printable(shorten(strings.TrimSpace(text.String()), 2*maxValueLength))
}

func shorten(text string, length int) string {
	if utf8.RuneCountInString(text) > length {
		return string([]rune(text)[:length]) + "…"
	}
	return text
}

// printable quotes text that could forge a line or steer a terminal.
func printable(text string) string {
	if !utf8.ValidString(text) || strings.ContainsFunc(text, func(c rune) bool { return !unicode.IsPrint(c) }) {
		return strconv.Quote(text)
	}
	return text
}

func timestamp(at time.Time) string {
	if at.IsZero() {
		return "-"
	}
	return at.Local().Format(time.RFC3339)
}
