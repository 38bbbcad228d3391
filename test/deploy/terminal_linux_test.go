package deploy_test

import (
	"bufio"
	"io"
	"path/filepath"
	"strings"
	"testing"

	"github.com/creack/pty"
	"golang.org/x/sys/unix"

	"ncgw/internal/config"
	"ncgw/test/lab"
	"ncgw/test/rig"
)

func TestInitAsksOnATerminal(t *testing.T) {
	t.Parallel()
	command := rig.Command(t, "init", "--http-listen", "none", "--user", "ann: #1")
	command.Dir = t.TempDir()
	terminal, err := pty.Start(command)
	must(t, err)
	defer terminal.Close()
	screen, shown := bufio.NewReader(terminal), ""
	for _, step := range []struct{ prompt, answer string }{
		{"HOST:PORT: ", "127.0.0.256"}, {"HOST:PORT: ", "::1"}, {"[r1]: ", "null"}, {"on it: ", "ncgw"},
		{"a password: ", "absent.key"}, {"a password: ", ""}, {"Password: ", "hunter2"}, {"Again: ", "hunter2"},
	} {
		for from := len(shown); !strings.HasSuffix(shown[from:], step.prompt); {
			more, err := screen.ReadString(' ')
			if shown += more; err != nil {
				t.Fatalf("no prompt %q in:\n%s", step.prompt, shown)
			}
		}
		lab.Eventually(t, "the echo to go off", func() bool {
			state, err := unix.IoctlGetTermios(int(terminal.Fd()), unix.TCGETS)
			return step.answer != "hunter2" || err == nil && state.Lflag&unix.ECHO == 0
		})
		_, err = terminal.WriteString(step.answer + "\n")
		must(t, err)
	}
	rest, _ := io.ReadAll(screen) // ends with an error when the command does
	shown += string(rest)
	if err := command.Wait(); err != nil || strings.Contains(shown, "hunter2") {
		t.Fatalf("%v:\n%s", err, shown)
	}
	lab.Contains(t, shown, "expected HOST or HOST:PORT", "no such file", "ncgw serve &")

	written, err := config.Load(filepath.Join(command.Dir, "ncgw.yaml"))
	must(t, err)
	if device := written.Devices[0]; device.String() != "null (ncgw@[::1]:830)" || device.Password != "hunter2" || written.Users[0].Name != "ann: #1" || written.HTTP.Listen != "" {
		t.Errorf("got %+v", written)
	}
}
