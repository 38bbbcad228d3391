package transactions_test

import (
	"context"
	"net"
	"os"
	"os/exec"
	"regexp"
	"testing"

	"ncgw/test/lab"
	"ncgw/test/rig"
)

func TestManualExamples(t *testing.T) {
	t.Parallel()
	lab.Require(t, "ncclient")
	page, err := os.ReadFile("../../docs/transactions.md")
	if err != nil {
		t.Fatal(err)
	}
	blocks := func(language string) (text string) {
		for _, block := range regexp.MustCompile("(?s)```"+language+"\n(.*?)```").FindAllSubmatch(page, -1) {
			text += string(block[1])
		}
		return text
	}
	b := newBench(t, netconfdCandidate)
	_, gatewayPort, _ := net.SplitHostPort(b.gateway.Addr)
	ctx, cancel := context.WithTimeout(t.Context(), lab.Patience)
	defer cancel()
	python := exec.CommandContext(ctx, "/usr/bin/python3", "-W", "ignore", "-c", blocks("python"))
	python.Env = append(os.Environ(), "NCGW_PORT="+gatewayPort, "NCGW_USER=operator", "NCGW_PASSWORD="+rig.Password)
	output, err := python.CombinedOutput()
	if err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	b.same("the output", string(output), blocks("text"))
	b.onDevice("//hostname", "confirmed")
}
