package pagination

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"ncgw/internal/simrouter"
	"ncgw/test/lab"
	"ncgw/test/rig"
)

const changes = "/ext:external-transactions-id/ext:configuration-change"

func changeFilter(content string) string {
	return `<external-transactions-id xmlns="` + yang + `ietf-external-transaction-id">` + content + "</external-transactions-id>"
}

func traceID(digit int) string { return strings.Repeat(fmt.Sprint(digit), 32) }

func traced(digit int) string {
	return `xmlns:w3ctc="urn:ietf:params:xml:ns:netconf:w3ctc:1.0" w3ctc:traceparent="00-` + traceID(digit) + `-1234567812345678-01"`
}

func TestChangeList(t *testing.T) {
	t.Parallel()
	device := rig.Simulator(t, simrouter.Options{Config: simrouter.GenerateConfig(20)})
	gateway := rig.Start(t, rig.Simulated("r1", device.Addr()))
	client := gateway.Dial(t, "admin")
	count := 0
	commit := func() {
		count++
		client.MustOK(strings.Replace(editRoute("merge", 0, 500+count), "running", "candidate", 1), traced(9))
		client.MustOK("<commit/>", traced(3-count%3))
	}
	for range 11 {
		commit()
	}
	var ids, times, ofTrace []string
	for _, record := range gateway.Log() {
		ids, times = append(ids, record.Txid), append(times, record.Time.Format("2006-01-02T15:04:05.000000Z"))
		if record.TraceID == traceID(2) {
			ofTrace = append(ofTrace, record.Txid)
		}
	}
	want := func(wanted []string, operation string) *lab.Message {
		t.Helper()
		reply := client.RPC(operation)
		lab.Equal(t, operation, joined(reply, ".//local-commit-id"), strings.Join(wanted, " "))
		return reply
	}
	byTrace := func(digit int) string { return "trace-parent/trace-id='" + traceID(digit) + "'" }
	for _, read := range []reader{get, getData("operational")} {
		for _, whole := range []string{changes, "/ext:external-transactions-id", changeFilter(""), changeFilter("<configuration-change/>"), "//ext:local-commit-id"} {
			want(ids, read(whole))
		}
		want(nil, read(""))
		lab.Equal(t, "remaining", annotation(want(ids[3:5], read(changes, "offset=3", "limit=2")), "configuration-change", "remaining"), "7")
		want([]string{ids[11], ids[10]}, read(changeFilter("<configuration-change/>"), "sort-by=timestamp", "direction=backwards", "limit=2"))
		want(slices.Sorted(slices.Values(ids)), read(changes, "sort-by=local-commit-id"))
		want(ids[4:5], read(changes, "where=local-commit-id='"+ids[4]+"'"))
		want(ids[4:5], read(changeFilter("<configuration-change><local-commit-id>"+ids[4]+"</local-commit-id></configuration-change>")))
		want(nil, read(changes, "where=local-commit-id=''"))
		want(ids[2:5], read(changes, fmt.Sprintf("where=timestamp >= %q and timestamp < %q", times[2], times[5])))
		want(ids[3:6], read(fmt.Sprintf("%s[timestamp > %q][timestamp <= %q]", changes, times[2], times[5])))
		want(nil, read(changes, "where=timestamp < '0001-01-01T00:00:00Z'"))
		want(ofTrace, read(changes, "where="+byTrace(2)))
		want(ofTrace, read(changeFilter("<configuration-change><trace-parent><trace-id>"+traceID(2)+"</trace-id></trace-parent></configuration-change>")))
		want(nil, read(changes, "where="+byTrace(9))) // that of the edits
		want(ids[1:2], read(changes+"[2]"))
		if sorted := texts(client.RPC(read(changes, "sort-by=trace-parent/trace-id")), ".//trace-id"); len(sorted) < 11 || !slices.IsSorted(sorted) {
			t.Errorf("by trace id: %q", sorted)
		}
		system := `<system xmlns="` + simrouter.Namespace + `"/>`
		for _, mixed := range []string{changeFilter("") + system, changes + " | /sim:system"} {
			lab.Equal(t, "mixed", want(ids, read(mixed)).Text("//hostname"), "sim")
		}
		for _, parameter := range []string{"where=client-id='x'", "sort-by=client-id", "where=timestamp > 'noon'", "where=local-commit-id != 'x'", "where=not(timestamp)"} {
			lab.Equal(t, parameter, failure(client.RPC(read(changes, parameter))), "invalid-value")
		}
		lab.Equal(t, "a snapshot", failure(client.RPC(read(changes, snapshot))), "invalid-value ietf-list-pagination-snapshot:snapshot-not-supported")
	}
	want(nil, getData("operational")(changes, "limit=1", "<config-filter>true</config-filter>"))
	want(nil, getConfig("running")(changeFilter("")))

	lab.Equal(t, "a trace in pages", fmt.Sprint(walk(client, get, changes, "configuration-change", "local-commit-id", nothing, "limit=1", "where="+byTrace(2))), fmt.Sprint(ofTrace))
	slices.Reverse(ids)
	lab.Equal(t, "newest first while the log grows",
		fmt.Sprint(walk(client, get, changes, "configuration-change", "local-commit-id", commit, "limit=5", "direction=backwards")), fmt.Sprint(ids))
}
