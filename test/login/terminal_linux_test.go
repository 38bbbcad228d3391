package login_test

import (
	"bufio"
	"io"
	"os"
	"strings"
	"testing"

	"github.com/creack/pty"
	"golang.org/x/crypto/bcrypt"
	"golang.org/x/sys/unix"

	"ncgw/test/lab"
	"ncgw/test/rig"
)

func TestHashPasswordOnATerminal(t *testing.T) {
	t.Parallel()
	for second, want := range map[string]string{"hunter2\n": "$2a$04$", "hunter3\n": "differ", "\x03": "interrupted"} {
		command := rig.Command(t, "hash-password", "--cost", "4")
		terminal, err := pty.Start(command)
		must(t, err)
		defer terminal.Close()
		screen := bufio.NewReader(terminal)
		for _, answer := range []string{"hunter2\n", second} {
			prompt, err := screen.ReadString(':')
			must(t, err)
			lab.Lacks(t, prompt, "hunter")
			lab.Eventually(t, "the echo to go off", func() bool { return !echoes(terminal) })
			_, err = terminal.WriteString(answer)
			must(t, err)
		}
		rest, _ := io.ReadAll(screen) // ends with an error when the command does
		lab.Contains(t, string(rest), want)
		lab.Lacks(t, string(rest), "hunter")
		if command.Wait() == nil {
			must(t, bcrypt.CompareHashAndPassword([]byte(strings.TrimSpace(string(rest))), []byte("hunter2")))
		}
		lab.Equal(t, "the echo afterwards", echoes(terminal), true)
	}
}

func echoes(terminal *os.File) bool {
	state, err := unix.IoctlGetTermios(int(terminal.Fd()), unix.TCGETS)
	return err == nil && state.Lflag&unix.ECHO != 0
}
