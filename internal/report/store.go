package report

import (
	"cmp"
	"fmt"
	"io"
	"strconv"
	"strings"

	"ncgw/internal/backup"
	"ncgw/internal/control"
)

type storeResult interface {
	control.SyncReport | control.VerifyReport | backup.Summary
}

// Counting returns a function that shows which device a command has come to.
func (p *Progress) Counting(verb string) func(device string, done, total int) {
	return func(device string, done, total int) {
		p.Set(fmt.Sprintf("%s %s (%d of %d)", verb, device, done+1, total))
	}
}

func counted(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return strconv.Itoa(n) + " " + noun
}

// Synced writes a table of what the forced reads found.
func (t Terminal) Synced(report control.SyncReport) error {
	var rows [][]Cell
	var notes strings.Builder
	for _, d := range report.Devices {
		result := Cell{"unchanged", Green}
		switch {
		case d.Error != "":
			result = Cell{"failed", Red}
			fmt.Fprintf(&notes, "\n%s: %s\n", d.Device, Harmless(d.Error))
		case d.Changed && d.Previous == "":
			result = Cell{"first reading", Yellow}
		case d.Changed:
			result = Cell{counted(d.Changes, "change"), Yellow}
			fmt.Fprintf(&notes, "\nTo see what changed: ncgw diff --device %s %s %s\n", d.Device, d.Previous, d.Txid)
		}
		rows = append(rows, []Cell{{Text: d.Device}, result, {Text: cmp.Or(d.Txid, "-")}})
	}
	return t.tableWithNotes([]string{"DEVICE", "RESULT", "TXID"}, rows, notes.String())
}

func (t Terminal) tableWithNotes(headings []string, rows [][]Cell, notes string) error {
	if err := t.Table(headings, rows); err != nil {
		return err
	}
	_, err := io.WriteString(t, notes)
	return err
}

// Verified writes a table of devices, and then each finding.
func (t Terminal) Verified(report control.VerifyReport) error {
	var rows [][]Cell
	var notes strings.Builder
	for _, d := range report.Devices {
		store, device := Cell{"ok", Green}, Cell{"same as the device", Green}
		if len(d.Faults) > 0 {
			store = Cell{counted(len(d.Faults)+d.MoreFaults, "fault"), Red}
		} else if d.Error != "" && d.Records == 0 {
			store = Cell{"-", Dim}
		}
		switch {
		case len(d.Differences) > 0:
			device = Cell{counted(len(d.Differences)+d.MoreDifferences, "difference"), Red}
		case !d.Compared:
			device = Cell{"not compared", Dim}
		}
		rows = append(rows, []Cell{{Text: d.Device}, {Text: strconv.Itoa(d.Records)}, store, device})
		t.findings(&notes, d)
	}
	if !report.Running {
		notes.WriteString("\nThe gateway is not running, so only the stores were checked.\n")
	}
	return t.tableWithNotes([]string{"DEVICE", "RECORDS", "STORE", "SHADOW"}, rows, notes.String())
}

func (t Terminal) findings(out *strings.Builder, d control.Verified) {
	list := func(heading string, lines []string, more int) {
		if len(lines) > 0 {
			fmt.Fprintf(out, "\n%s\n", t.Paint(Bold, d.Device+heading))
		}
		for _, line := range lines {
			fmt.Fprintf(out, "    %s\n", Harmless(line))
		}
		if more > 0 {
			fmt.Fprintf(out, "    and %d more\n", more)
		}
	}
	list(", its store:", d.Faults, d.MoreFaults)
	var differences []string
	for _, change := range d.Differences {
		differences = append(differences, fmt.Sprintf("%-7s %s: %s", change.Op, change.Path, values(change)))
	}
	list(", from the shadow to the device:", differences, d.MoreDifferences)
	if d.Error != "" {
		list(", not checked in full:", strings.Split(d.Error, "\n"), 0)
	}
}

// BackedUp says what went into an archive.
func (t Terminal) BackedUp(s backup.Summary) error {
	_, err := fmt.Fprintf(t, "Wrote %s: %s, %s. It holds secrets and private keys.\n", Harmless(s.File), counted(len(s.Devices), "device"), size(int(s.Size)))
	return err
}

// Restored says what came out of an archive, and what to do next.
func (t Terminal) Restored(s backup.Summary) error {
	text := fmt.Sprintf("Restored %s as of %s.\n", counted(len(s.Devices), "device"), timestamp(s.Time))
	if s.SetAside != "" {
		text += "What was there is now in " + Harmless(s.SetAside) + "; delete that when you no longer need it.\n"
	}
	_, err := io.WriteString(t, text+"Start the gateway. It logs what has changed on the devices since as out-of-band.\n")
	return err
}
