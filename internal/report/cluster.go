package report

import (
	"fmt"
	"io"

	"ncgw/internal/control"
)

// nodes writes a table, with tabs between its cells.
func nodes(table io.Writer, cluster *control.ClusterStatus) {
	fmt.Fprint(table, "\nNODE\tADDRESS\tVERSION\tDEVICES\tSTATE\n")
	for _, node := range cluster.Nodes {
		state := "serving"
		switch {
		case node.Error != "":
			state = "not answering: " + node.Error
		case node.Draining:
			state = "draining"
		case node.OtherDevices:
			state = "serving, with other devices in its configuration"
		}
		name := either(node.Name == cluster.Node, node.Name+" (this)", node.Name)
		fmt.Fprintf(table, "%s\t%s\t%s\t%d\t%s\n", printable(name), printable(node.Address), printable(node.Version), node.Devices, printable(state))
	}
	const mebibyte = 1 << 20
	fmt.Fprintf(table, "\netcd uses %.1f of %.0f MiB\n", float64(cluster.Etcd.Used)/mebibyte, float64(cluster.Etcd.Quota)/mebibyte)
}
