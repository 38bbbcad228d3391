package rig

import "syscall"

// AwaitExit returns the exit code of a gateway that the test has signalled itself.
func (g *Gateway) AwaitExit() int { return g.signal(syscall.Signal(0)) }
