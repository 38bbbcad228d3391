package main

import (
	"bufio"
	"fmt"
	"io"
	"os"
	"os/exec"
	"runtime"
	"strconv"
	"strings"
	"time"

	"golang.org/x/sys/unix"
)

// childVariable makes this program a server, which prints its address and ends with its input.
const childVariable = "NCGW_BENCH_SERVER"

func serveIfChild() {
	var address string
	var err error
	switch role, argument, _ := strings.Cut(os.Getenv(childVariable), " "); role {
	case "limit":
		address, err = serveLimit()
	case "simulator":
		address, err = serveSimulator(argument)
	default:
		return
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	fmt.Println(address)
	_, _ = io.Copy(io.Discard, os.Stdin)
	os.Exit(0)
}

func (r *run) startChild(role string) (address string, pid int) {
	self, err := os.Executable()
	r.must(err)
	child := exec.Command(self)
	child.Env, child.Stderr = append(os.Environ(), childVariable+"="+role, "GORACE=atexit_sleep_ms=0"), os.Stderr
	input, err := child.StdinPipe()
	r.must(err)
	output, err := child.StdoutPipe()
	r.must(err)
	r.must(child.Start())
	r.Cleanup(func() {
		input.Close()
		if err := child.Wait(); err != nil {
			r.Errorf("%s: %v", role, err)
		}
	})
	address, err = bufio.NewReader(output).ReadString('\n')
	r.must(err)
	return strings.TrimSpace(address), child.Process.Pid
}

func (r *run) must(err error) {
	r.Helper()
	if err != nil {
		r.Fatal(err)
	}
}

// cpuTime is that of all threads of a process, in the kernel too.
func (r *run) cpuTime(pid int) time.Duration {
	const scheduled = 2 // the kind of clock that clock_getcpuclockid(3) names
	var spent unix.Timespec
	r.must(unix.ClockGettime(int32(^pid<<3|scheduled), &spent))
	return time.Duration(spent.Nano())
}

func (r *run) resident(pid int) int64     { return r.procNumber(pid, "status", "VmRSS") << 10 }
func (r *run) peakResident(pid int) int64 { return r.procNumber(pid, "status", "VmHWM") << 10 }

// written counts the bytes given to files and sockets.
func (r *run) written(pid int) int64 { return r.procNumber(pid, "io", "wchar") }

func (r *run) procNumber(pid int, file, name string) int64 {
	number, err := strconv.ParseInt(strings.TrimSuffix(procField(fmt.Sprintf("/proc/%d/%s", pid, file), name), " kB"), 10, 64)
	if err != nil {
		r.Fatalf("no %s in /proc/%d/%s", name, pid, file)
	}
	return number
}

func procField(path, name string) string {
	text, _ := os.ReadFile(path)
	for line := range strings.Lines(string(text)) {
		if key, value, _ := strings.Cut(line, ":"); strings.TrimSpace(key) == name {
			return strings.TrimSpace(value)
		}
	}
	return ""
}

func describeMachine() string {
	memory, _ := strconv.ParseFloat(strings.TrimSuffix(procField("/proc/meminfo", "MemTotal"), " kB"), 64)
	loads, _ := os.ReadFile("/proc/loadavg")
	load, _, _ := strings.Cut(string(loads), " ")
	return fmt.Sprintf("%d cores (%s), %.0f GiB, %s, load average %s at the start",
		runtime.NumCPU(), procField("/proc/cpuinfo", "model name"), memory/(1<<20), runtime.Version(), load)
}
