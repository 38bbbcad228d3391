package report

import (
	"fmt"
	"io"
	"strings"

	"ncgw/internal/netconf"
	"ncgw/internal/probe"
)

const (
	// maxListed is how many items of a list the plain report shows.
	maxListed  = 10
	labelWidth = 15
	lineWidth  = 110
)

var signalMeanings = map[string]string{
	"events": "the device announces changes, so reads cost it nothing",
	"probe":  "each read asks the device one short question",
	"none":   "reads go to the device, unless sync.max-staleness allows a lag",
}

// sheet is a report with a label in the margin of each part.
type sheet struct {
	strings.Builder
	label string
}

func (s *sheet) part(label, format string, args ...any) {
	s.label = label
	s.line(format, args...)
}

func (s *sheet) line(format string, args ...any) {
	fmt.Fprintf(s, "%-*s%s\n", labelWidth, s.label, printable(strings.TrimRight(fmt.Sprintf(format, args...), " ")))
	s.label = ""
}

// prose breaks lines between words.
func (s *sheet) prose(text string) {
	line := ""
	for word := range strings.FieldsSeq(text) {
		if line != "" && labelWidth+len(line)+len(word) > lineWidth {
			s.line("%s", line)
			line = ""
		}
		line += word + " "
	}
	s.line("%s", line)
}

func listSome[T any](s *sheet, items []T, describe func(T) string) {
	for _, item := range items[:min(len(items), maxListed)] {
		s.line("  %s", describe(item))
	}
	if len(items) > maxListed {
		s.line("  and %d more, which --json shows", len(items)-maxListed)
	}
}

// Findings writes what a probe found.
func Findings(out io.Writer, f probe.Findings) error {
	s := new(sheet)
	s.part("Device", "%s, as %s", f.Address, f.Username)
	if f.SSHServer != "" {
		s.part("SSH server", "%s", f.SSHServer)
	}
	if key := f.HostKey; key != nil {
		s.part("Host key", "%s %s (%s)", key.Type, key.Fingerprint, either(key.Known, "the one on file", "not on file"))
	}
	if f.Profile != "" {
		s.part("Profile", "%s (%s)", f.Profile, either(f.ProfileIsSet, "as set", "chosen from the hello"))
		s.capabilities(f.Capabilities)
	}
	if f.Schemas != nil {
		s.schemas(f.Schemas)
	}
	if f.Signal != nil {
		s.part("Change signal", "%s: %s", f.Signal.Kind, signalMeanings[f.Signal.Kind])
		listSome(s, f.Signal.Reasons, func(reason string) string { return reason })
	}
	if c := f.Configuration; c != nil {
		s.part("Configuration", "%s, %d list entries; %s opaque (%.1f%%)",
			size(c.Bytes), c.ListEntries, size(c.OpaqueBytes), 100*float64(c.OpaqueBytes)/float64(max(1, c.Bytes)))
		listSome(s, c.Opaque, func(part probe.OpaquePart) string {
			return fmt.Sprintf("%9s  %s  %s", size(part.Bytes), part.Path, part.Namespace)
		})
	}
	s.label = "Features"
	for _, feature := range f.Features {
		s.line("%-18s %-4s %s", feature.Name, either(feature.Works, "yes", "no"), feature.Note)
	}
	if f.Failure != nil {
		s.failure(f.Failure)
	}
	_, err := io.WriteString(out, s.String())
	return err
}

func (s *sheet) capabilities(all []string) {
	var shown []string
	modules := 0
	for _, capability := range all {
		if netconf.Parameter(capability, "module") != "" {
			modules++
			continue
		}
		uri, _, _ := strings.Cut(capability, "?")
		shown = append(shown, strings.TrimPrefix(strings.TrimPrefix(uri, "urn:ietf:params:netconf:"), "capability:"))
	}
	s.label = "Capabilities"
	s.prose(fmt.Sprintf("%s; %d modules", strings.Join(shown, ", "), modules))
}

func (s *sheet) schemas(found *probe.Schemas) {
	s.part("YANG", "%d served by the device, %d from yang-dirs, %d missing; %d problems",
		len(found.Served), len(found.Local), len(found.Missing), len(found.Problems))
	listSome(s, found.Missing, func(name string) string { return name + ": missing" })
	listSome(s, found.Problems, func(problem probe.Problem) string { return problem.Module + ": " + problem.Cause })
}

func (s *sheet) failure(f *probe.Failure) {
	s.WriteString("\n")
	s.label = "Failed"
	s.prose(f.Stage + ": " + f.Error)
	s.label = "What to do"
	for _, advice := range f.Advice {
		// A key is to be copied, and so stays on one line.
		if strings.Contains(advice, " AAAA") {
			s.line("%s", advice)
		} else {
			s.prose(advice)
		}
	}
	if f.Settings != nil {
		fmt.Fprintf(s, "\nAdd to the device's entry in the configuration:\n\n    %s\n\nOr, to probe without one:\n\n    %s\n\n",
			strings.Join(f.Settings, "\n    "), strings.Join(f.Flags, " "))
	}
}

func either(condition bool, ifSo, ifNot string) string {
	if condition {
		return ifSo
	}
	return ifNot
}

func size(bytes int) string {
	switch {
	case bytes >= 1<<20:
		return fmt.Sprintf("%.1f MiB", float64(bytes)/(1<<20))
	case bytes >= 1<<10:
		return fmt.Sprintf("%.1f KiB", float64(bytes)/(1<<10))
	}
	return fmt.Sprintf("%d B", bytes)
}
