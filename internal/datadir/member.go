package datadir

import (
	"fmt"
	"os"
)

func (d Dir) memberMark() string { return d.join("in-cluster") }

// InCluster reports whether the stores are a node's copies, and so may be few and out of date.
func (d Dir) InCluster() bool {
	_, err := os.Lstat(d.memberMark())
	return err == nil
}

// MarkInCluster sets what InCluster reports.
func (d Dir) MarkInCluster(is bool) error {
	switch {
	case is == d.InCluster():
		return nil
	case is:
		return WriteFile(d.memberMark(), nil)
	default:
		return os.Remove(d.memberMark())
	}
}

// CheckWhole fails if the stores are not all that there is of their devices.
func (d Dir) CheckWhole() error {
	if d.InCluster() {
		return fmt.Errorf("%s is that of a cluster's node, and the history is in etcd; use a node that is running, "+
			"or stop them all and run ncgw leave with the cluster section in place", d)
	}
	return nil
}
