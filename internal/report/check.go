package report

import (
	"fmt"
	"io"

	"ncgw/internal/config"
)

// Verdict writes a line to complaints for each problem, and one to out if the configuration is valid.
func Verdict(out, complaints io.Writer, verdict config.Verdict) (err error) {
	for _, warning := range verdict.Warnings {
		fmt.Fprintln(complaints, "warning:", printable(warning.Error()))
	}
	for _, fault := range verdict.Errors {
		fmt.Fprintln(complaints, printable(fault.Error()))
	}
	if verdict.Valid {
		_, err = fmt.Fprintf(out, "%s is valid. Users: %d. Devices: %d.\n", verdict.File, verdict.Users, len(verdict.Devices))
	}
	return err
}
