package device

// Yield is Rest for a holder who needs nothing that the session holds. One that may
// hold something is never handed on, but is closed if another client needs its place.
func (l *Lease) Yield() {
	if l.residue.holdsState() {
		l.residue.mu.Lock()
		l.residue.used = true
		l.residue.mu.Unlock()
	}
	l.budget.mu.Lock()
	l.pinned = false
	l.budget.mu.Unlock()
	l.becomeIdle()
}
