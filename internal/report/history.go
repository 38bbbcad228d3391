package report

import (
	"bufio"
	"cmp"
	"fmt"
	"io"
	"strings"
	"unicode"
	"unicode/utf8"

	"ncgw/internal/control"
	"ncgw/internal/history"
	"ncgw/txidlog"
)

// maxBlamedLength is how many characters of a value the table of blame shows.
const maxBlamedLength = 60

type historyResult interface {
	history.Configuration | history.Difference | history.Blame | control.RolledBack
}

var (
	opStyles   = map[string]Style{"create": Green, "delete": Red, "replace": Yellow, "move": Cyan}
	lineStyles = map[history.LineKind]Style{history.Added: Green, history.Removed: Red, history.Skipped: Dim}
)

// Record writes a heading, and a line for each change or else its diff.
func (t Terminal) Record(record txidlog.Record, withDiffs bool) error {
	out := bufio.NewWriter(t)
	fmt.Fprintln(out, t.heading(record))
	for _, change := range record.Changes {
		switch {
		case record.Outcome != "":
			fmt.Fprintf(out, "    %s\n", t.title(change))
		case withDiffs:
			t.diff(out, "    ", change)
		default:
			fmt.Fprintf(out, "    %s: %s\n", t.title(change), values(change))
		}
	}
	if record.MorePaths > 0 {
		fmt.Fprintf(out, "    and %s\n", counted(record.MorePaths, "more path"))
	}
	if record.Dropped > 0 {
		fmt.Fprintf(out, "    (no record was kept of %s)\n", counted(record.Dropped, "more refused write"))
	}
	return out.Flush()
}

func (t Terminal) heading(record txidlog.Record) string {
	txid := t.Paint(Yellow, record.Txid) + t.Paint(Red, string(record.Outcome))
	parts := []string{timestamp(record.Time), t.Paint(Bold, record.Device), txid, Harmless(string(record.Source))}
	if record.User != "" {
		parts = append(parts, "user "+t.Paint(Cyan, printable(record.User))+" ("+string(record.Attribution)+")")
	}
	if record.ClientID != "" {
		parts = append(parts, "client "+printable(record.ClientID))
	}
	if record.TraceID != "" {
		parts = append(parts, t.Paint(Dim, "trace "+record.TraceID))
	}
	if record.Outcome != "" {
		return strings.Join(parts, "  ") + "\n    " + t.Paint(Red, record.Operation+": "+record.Reason)
	}
	return strings.Join(parts, "  ")
}

func (t Terminal) title(change txidlog.Change) string {
	return t.Paint(opStyles[change.Op], fmt.Sprintf("%-7s", change.Op)) + " " + printable(change.Path)
}

func (t Terminal) diff(out *bufio.Writer, margin string, change txidlog.Change) {
	fmt.Fprintln(out, margin+t.title(change))
	for _, line := range history.Lines(change) {
		fmt.Fprintln(out, margin+"  "+t.Paint(lineStyles[line.Kind], line.Sign()+" "+line.Text))
	}
}

func (t Terminal) version(v history.Version) string {
	return t.Paint(Yellow, v.Txid) + " (" + timestamp(v.Time) + ")"
}

// Trace writes the records of one trace, and what they add up to.
func (t Terminal) Trace(records []txidlog.Record) error {
	devices, refused := make(map[string]bool), 0
	for _, record := range records {
		if devices[record.Device] = true; record.Outcome != "" {
			refused++
		}
		if err := t.Record(record, true); err != nil {
			return err
		}
	}
	_, err := fmt.Fprintf(t, "\n%s: %s made, %d refused.\n", counted(len(devices), "device"), counted(len(records)-refused, "write"), refused)
	return err
}

// Configuration writes indented XML that means exactly what the stored does.
func (t Terminal) Configuration(c history.Configuration) error {
	out := bufio.NewWriter(t)
	fmt.Fprintln(out, t.Paint(Dim, fmt.Sprintf("<!-- %s at %s, %s -->", strings.ReplaceAll(c.Device, "--", "- -"), c.Txid, timestamp(c.Time))))
	for _, line := range history.Indent(c.XML) {
		fmt.Fprintln(out, harmlessXML(line))
	}
	return out.Flush()
}

// harmlessXML is Harmless with character references, which keep the meaning.
func harmlessXML(text string) string {
	var out strings.Builder
	for at, c := range text {
		switch {
		case c == utf8.RuneError && !strings.HasPrefix(text[at:], "\uFFFD"):
			out.WriteByte(text[at]) // no reference stands for a byte that is not UTF-8
		case unicode.IsGraphic(c) || c == '\t':
			out.WriteRune(c)
		default:
			fmt.Fprintf(&out, "&#x%X;", c)
		}
	}
	return out.String()
}

// Difference writes a diff for each change.
func (t Terminal) Difference(d history.Difference) error {
	out := bufio.NewWriter(t)
	fmt.Fprintf(out, "%s  from %s  to %s\n", t.Paint(Bold, d.Device), t.version(d.From), t.version(d.To))
	for _, change := range d.Changes {
		t.diff(out, "", change)
	}
	fmt.Fprintln(out, either(len(d.Changes) == 0, "No difference", counted(len(d.Changes), "difference"))+".")
	return out.Flush()
}

// Blame writes a table of leaves, with their paths below what they have in common.
func (t Terminal) Blame(b history.Blame) error {
	common := ""
	if len(b.Leaves) > 0 {
		common = history.CommonParent(b.Leaves)
	}
	rows, footer := make([][]Cell, len(b.Leaves)), ""
	for i, leaf := range b.Leaves {
		who := cmp.Or(leaf.User, "-")
		if leaf.User != "" && leaf.Attribution == txidlog.Inferred {
			who += " (inferred)"
		}
		rows[i] = []Cell{
			{leaf.Txid, Yellow}, {timestamp(leaf.Time), Plain}, {string(leaf.Source), Plain}, {who, Cyan}, {cmp.Or(leaf.TraceID, "-"), Dim},
			{strings.TrimPrefix(leaf.Path[len(common):], "/") + either(leaf.Value == "" || strings.Contains(leaf.Path, "[.="), "", " = "+shorten(leaf.Value, maxBlamedLength)), Plain},
		}
		if leaf.BeforeRetention {
			rows[i][0], rows[i][2].Text = Cell{"older", Dim}, "-"
			footer = "\nolder: last changed before " + t.version(b.Oldest) + ", where retention has cut the log.\n"
		}
	}
	fmt.Fprintf(t, "%s at %s  %s\n\n", t.Paint(Bold, b.Device), t.version(b.Version), Harmless(common))
	if err := t.Table([]string{"TXID", "TIME", "SOURCE", "USER", "TRACE", "LEAF"}, rows); err != nil {
		return err
	}
	_, err := io.WriteString(t, footer)
	return err
}

// Plan writes what a rollback would do, or what keeps it from being made.
func (t Terminal) Plan(p history.Plan) error {
	out := bufio.NewWriter(t)
	goal := "Roll back to " + t.version(p.To)
	if p.Change.Txid != "" {
		goal = "Undo " + t.version(p.Change)
	}
	fmt.Fprintf(out, "%s is at %s. %s:\n\n", t.Paint(Bold, p.Device), t.Paint(Yellow, p.From.Txid), goal)
	for _, change := range p.Changes {
		t.diff(out, "", change)
	}
	for _, conflict := range p.Conflicts {
		fmt.Fprintf(out, "%s %s (%s), changed later by\n", t.Paint(Red, "conflict"), printable(conflict.Path), conflict.Type)
		for _, record := range conflict.ChangedBy {
			fmt.Fprintln(out, "    "+t.heading(record))
		}
	}
	if p.MoreConflicts > 0 {
		fmt.Fprintf(out, "and %s\n", counted(p.MoreConflicts, "more conflict"))
	}
	if len(p.Changes)+len(p.Conflicts) > 0 {
		fmt.Fprintln(out)
	}
	return out.Flush()
}

// RolledBack writes how a rollback without conflicts ended.
func (t Terminal) RolledBack(r control.RolledBack) (err error) {
	switch {
	case r.Applied:
		_, err = fmt.Fprintf(t, "Done: %s is now at %s. To take this back: ncgw rollback --change %s\n", t.Paint(Bold, r.Device), t.Paint(Yellow, r.Txid), r.Txid)
	case len(r.Changes) == 0:
		_, err = fmt.Fprintf(t, "Nothing to do: %s is like that already.\n", t.Paint(Bold, r.Device))
	default:
		_, err = fmt.Fprintf(t, "Dry run: %s, not made.\n", counted(len(r.Changes), "change"))
	}
	return err
}
