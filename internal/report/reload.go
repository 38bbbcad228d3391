package report

import (
	"fmt"
	"io"
	"strings"

	"ncgw/internal/control"
)

// Reload writes what a reload did, if it was not refused.
func Reload(out io.Writer, reload control.Reload) error {
	if reload.Error != "" {
		return nil
	}
	text := "The configuration is reloaded.\n" +
		listLine("Devices added", reload.Added) + listLine("Devices changed", reload.Changed) + listLine("Devices removed", reload.Removed)
	_, err := io.WriteString(out, text+restartLine(reload))
	return err
}

// reloadWarning says how the configuration in force differs from the file, if the last reload showed that.
func reloadWarning(last *control.Reload) string {
	switch {
	case last == nil, last.Error == "" && last.NeedsRestart == nil:
		return ""
	case last.Error == "":
		return "\n" + restartLine(*last)
	}
	text := fmt.Sprintf("\nThe reload at %s was refused, and the old configuration is in force:\n", timestamp(last.Time))
	for line := range strings.SplitSeq(last.Error, "\n") {
		text += "  " + printable(line) + "\n"
	}
	return text
}

func restartLine(reload control.Reload) string {
	return listLine("Not in force until a restart", reload.NeedsRestart)
}

func listLine(label string, items []string) string {
	if len(items) == 0 {
		return ""
	}
	return label + ": " + strings.Join(items, ", ") + "\n"
}
