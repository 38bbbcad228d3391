package main

import (
	"encoding/xml"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"ncgw/internal/simrouter"
	"ncgw/test/lab"
	"ncgw/test/rig"
)

func TestMain(m *testing.M) {
	serveIfChild()
	rig.Main(m)
}

// TestEveryRowRuns judges no figure: each row fails by itself on a wrong answer.
func TestEveryRowRuns(t *testing.T) {
	lab.Require(t, "netconfd", "sshd", "etcd", "etcdctl")
	tiny := scale{
		few: 150, some: 160, many: 170, most: 180, rounds: 1, batch: 2, syncs: 1, replySize: 200e3,
		devices: 4, hanging: 1, loaded: 1, fleetReads: 20 * time.Millisecond, clustered: 3, members: 1,
	}
	parts := make([]results, len(rows))
	t.Run("row", func(t *testing.T) {
		for i, r := range rows {
			t.Run(r.name, func(t *testing.T) {
				t.Parallel()
				err := harnessed(t.Context(), t.TempDir(), func(h testing.TB) { r.measure(&run{h, tiny, &parts[i]}) })
				if err != nil || len(parts[i].figures) == 0 {
					t.Errorf("%d figures: %v", len(parts[i].figures), err)
				}
			})
		}
	})
	var all results
	for _, part := range parts {
		all.figures, all.trios = slices.Concat(all.figures, part.figures), slices.Concat(all.trios, part.trios)
	}
	root := t.TempDir()
	r := &run{TB: t}
	r.must(os.Mkdir(filepath.Join(root, "docs"), 0o700))
	read := func(root, name string) string {
		text, err := os.ReadFile(filepath.Join(root, name))
		r.must(err)
		return string(text)
	}
	for _, page := range []string{manualPage, readme} {
		r.must(os.WriteFile(filepath.Join(root, page), []byte(read("../..", page)), 0o600))
	}
	r.must(all.writeDocs(root))
	for page, figures := range map[string]string{manualPage: all.markdown(), readme: all.headlines()} {
		head, tail, err := splitPage(filepath.Join("../..", page))
		if got := read(root, page); err != nil || got != head+"\n"+figures+"\n"+tail {
			t.Errorf("%s: %v\n%s", page, err, got)
		}
	}
	r.must(xml.Unmarshal([]byte(read(root, chartFile)), new(struct{})))
}

func TestWrongAnswersAreNoticed(t *testing.T) {
	config := simrouter.GenerateConfig(50)
	routes := routesIn([]byte(config))
	first, second := string(routes[0]), string(routes[1])
	check := func(content string) error {
		reply := "<rpc-reply><data>" + content + "</data></rpc-reply>"
		return checkWire(fmt.Appendf(nil, "\n#1\n<\n#%d\n%s\n##\n", len(reply)-1, reply[1:]), holds(config))
	}
	for _, same := range []*strings.Replacer{strings.NewReplacer("><", ">\n  <"), strings.NewReplacer(first, second, second, first)} {
		if err := check(same.Replace(config)); err != nil {
			t.Error(err)
		}
	}
	for name, wrong := range map[string]*strings.Replacer{
		"missing":  strings.NewReplacer(first, ""),
		"repeated": strings.NewReplacer(first, second),
		"changed":  strings.NewReplacer(">sim<", ">sin<"),
		"moved":    strings.NewReplacer(metric(1), metric(2), metric(2), metric(1)),
		"error":    strings.NewReplacer(first, first+"<rpc-error/>"),
	} {
		if check(wrong.Replace(config)) == nil {
			t.Errorf("%s passed", name)
		}
	}
}

func TestVerdicts(t *testing.T) {
	for want, got := range map[string]result{
		"2.00× ≤ 2: met":                 times(2, 1, "").atMost(2),
		"2.01× ≤ 2: **missed**":          times(201, 100, "").atMost(2),
		"99.0× ≥ 100: **missed**":        times(99, 1, "").atLeast(100),
		"1,500 MiB ≤ 2,048: met":         mebibytes(1500<<20, "").atMost(2048),
		"NaN× the limit ≤ 3: **missed**": times(0, 0, "the limit").atMost(3),
	} {
		if text := got.String() + " " + got.verdict(); text != want {
			t.Errorf("got %q, want %q", text, want)
		}
	}
}
