package storefile

import (
	"time"

	"go.etcd.io/bbolt"
)

// residence is how long the pages that a transaction touched stay mapped.
const residence = time.Second

// smallMapSize is for where address space may be scarce.
const smallMapSize = 16 << 20

// releasePages takes the file's pages out of the process. The kernel still caches
// them, but a fleet's stores would otherwise count as the gateway's memory for ever.
func (f *File) releasePages() {
	f.releaseDue.Store(false)
	// The transaction keeps the mapping in place. A failure is left for the next one to report.
	_, _ = f.transact(false, func(tx *bbolt.Tx) error {
		unmapPages(f.db.Info().Data, tx.Size())
		return nil
	})
}

func (f *File) releasePagesSoon() {
	if f.file != nil && !f.releaseDue.Swap(true) {
		time.AfterFunc(residence, f.releasePages)
	}
}
