// Package rig runs the built ncgw binary for black-box tests.
package rig

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime/debug"
	"slices"
	"testing"

	"ncgw/test/lab"
)

var binary string

// Main is the TestMain of a package that uses the rig. It builds ncgw, with the
// race detector if the tests have it, unless NCGW_TEST_BINARY names one to use.
func Main(m *testing.M) {
	if binary = os.Getenv("NCGW_TEST_BINARY"); binary != "" {
		os.Exit(m.Run())
	}
	dir, err := os.MkdirTemp("", "ncgw-bin-")
	if err == nil {
		err = Build(dir)
	}
	code := 1
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
	} else {
		code = m.Run()
	}
	os.RemoveAll(dir)
	os.Exit(code)
}

// Build builds the ncgw that the rig runs, in a directory. Tests leave that to Main.
func Build(dir string) error {
	binary = filepath.Join(dir, "ncgw")
	args := []string{"build", "-buildvcs=false", "-ldflags=-s -w", "-o", binary}
	if info, ok := debug.ReadBuildInfo(); ok && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"}) {
		args = append(args, "-race")
	}
	if output, err := exec.Command("go", append(args, "ncgw/cmd/ncgw")...).CombinedOutput(); err != nil {
		return fmt.Errorf("building ncgw: %w\n%s", err, output)
	}
	return nil
}

// command leaves out the race detector's pause of a second at exit.
func command(ctx context.Context, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(ctx, binary, args...)
	cmd.Env = append(os.Environ(), "GORACE=atexit_sleep_ms=0")
	return cmd
}

// Command returns an ncgw command that has not been started. It is killed when the test ends.
func Command(t testing.TB, args ...string) *exec.Cmd { return command(t.Context(), args...) }

// Result is what a command left.
type Result struct {
	Stdout, Stderr string
	Code           int
}

// Run runs an ncgw command to its end.
func Run(t testing.TB, args ...string) Result {
	t.Helper()
	ctx, cancel := context.WithTimeout(context.Background(), 2*lab.Patience)
	defer cancel()
	var stdout, stderr bytes.Buffer
	cmd := command(ctx, args...)
	cmd.Stdout, cmd.Stderr = &stdout, &stderr
	if err := cmd.Run(); err != nil && (!errors.As(err, new(*exec.ExitError)) || ctx.Err() != nil) {
		t.Fatalf("ncgw %v: %v\n%s", args, err, &stderr)
	}
	return Result{stdout.String(), stderr.String(), cmd.ProcessState.ExitCode()}
}
