package push_test

import (
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"ncgw/test/lab"
	"ncgw/test/rig"
)

// A listener is a running ncgw listen.
type listener struct {
	process *exec.Cmd
	dir     string
	// ports are in the order of the bindings.
	ports []string
	taken map[string]int
}

func listen(t *testing.T, args ...string) *listener {
	l := &listener{process: rig.Command(t, append([]string{"listen"}, args...)...), dir: t.TempDir(), taken: make(map[string]int)}
	create := func(name string) *os.File {
		file, err := os.Create(filepath.Join(l.dir, name))
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { file.Close() })
		return file
	}
	l.process.Stdout, l.process.Stderr = create("out"), create("err")
	if err := l.process.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		_ = l.process.Wait() // it has been killed
		if t.Failed() || strings.Contains(l.read("err"), "DATA RACE") {
			out := l.read("out")
			t.Errorf("ncgw listen printed:\n%s%s", l.read("err"), out[max(0, len(out)-4000):])
		}
	})
	lab.Eventually(t, "ncgw listen", func() bool {
		l.ports = nil
		for _, match := range regexp.MustCompile(`listening.*:(\d+).*dtls`).FindAllStringSubmatch(l.read("err"), -1) {
			l.ports = append(l.ports, match[1])
		}
		return len(l.ports) == strings.Count(strings.Join(args, " "), "--local-bind")
	})
	return l
}

func (l *listener) read(name string) string {
	text, _ := os.ReadFile(filepath.Join(l.dir, name))
	return string(text)
}

// next checks the next line about a port, and returns it.
func (l *listener) next(t *testing.T, port string, parts ...string) (found string) {
	t.Helper()
	lab.Eventually(t, "a line with "+strings.Join(parts, " "), func() bool {
		seen := 0
		for line := range strings.Lines(l.read("out")) {
			var fields struct{ To string }
			if json.Unmarshal([]byte(line), &fields) == nil && strings.HasSuffix(fields.To, ":"+port) {
				if seen++; seen > l.taken[port] {
					found = line
					return true
				}
			}
		}
		return false
	})
	l.taken[port]++
	expect(t, found, parts...)
	return found
}

// stop returns the summary.
func (l *listener) stop(t *testing.T) string {
	t.Helper()
	_ = l.process.Process.Signal(syscall.SIGTERM)
	if err := l.process.Wait(); err != nil {
		t.Fatal(err)
	}
	lines := strings.Split(strings.TrimSpace(l.read("out")), "\n")
	return lines[len(lines)-1]
}
