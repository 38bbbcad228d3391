package faults_test

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"go.etcd.io/bbolt"

	"ncgw/internal/storefile"
	"ncgw/internal/tree"
	"ncgw/test/lab"
	"ncgw/txidlog"
)

func (l *lane) store() string { return l.site.DataDir().Store(l.name) }

// tamper changes a store while the gateway is stopped.
func (l *lane) tamper(change func(*bbolt.Tx) error) {
	db, err := bbolt.Open(l.store(), 0o600, &bbolt.Options{NoFreelistSync: true})
	must(l.site.t, err)
	must(l.site.t, errors.Join(db.Update(change), db.Close()))
}

func (l *lane) setMeta(key, value string) {
	l.tamper(func(tx *bbolt.Tx) error { return tx.Bucket([]byte("meta")).Put([]byte(key), []byte(value)) })
}

// overwrite works in place, so that a running gateway sees it too.
func (l *lane) overwrite(offset int, data []byte) {
	file, err := os.OpenFile(l.store(), os.O_WRONLY, 0)
	must(l.site.t, err)
	_, err = file.WriteAt(data, int64(offset))
	must(l.site.t, errors.Join(err, file.Close()))
}

// overwritePages puts bytes at one place in each page but the two meta pages.
func (l *lane) overwritePages(offset int, data []byte) {
	for page := 2 * os.Getpagesize(); page < int(l.size()); page += os.Getpagesize() {
		l.overwrite(page+offset, data)
	}
}

func (l *lane) size() int64 {
	info, err := os.Stat(l.store())
	must(l.site.t, err)
	return info.Size()
}

// forget notes that the writes from one on have gone with their store.
func (l *lane) forget(from int) {
	for _, w := range l.writes[from:] {
		w.forgotten = true
	}
}

func noise(r *rand.Rand, size int) (data []byte) {
	for len(data) < size {
		data = binary.NativeEndian.AppendUint64(data, r.Uint64())
	}
	return data
}

// pageDamage makes bbolt fail, panic or fault.
func pageDamage(r *rand.Rand) []func(*lane) {
	page, junk := os.Getpagesize(), noise(r, 2*os.Getpagesize())
	truncateTo := func(size int) func(*lane) {
		return func(l *lane) { must(l.site.t, os.Truncate(l.store(), int64(size))) }
	}
	return []func(*lane){
		truncateTo(0),
		truncateTo(3 * page),
		func(l *lane) { l.overwrite(0, junk) },
		func(l *lane) { l.overwritePages(0, junk[:16]) },
		func(l *lane) { l.overwritePages(16, bytes.Repeat([]byte{0x7f}, 64)) },
	}
}

func (l *lane) expectSetAside(count int) (files []string) {
	t := l.site.t
	lab.Eventually(t, l.name+" to have its store set aside", func() bool {
		files = l.status().SetAside
		return len(files) == count
	})
	l.forget(0)
	l.check()
	lab.Equal(t, "the source of the first record", l.log()[0].Source, txidlog.Initial)
	lab.Contains(t, l.site.Output(), "a damaged store was set aside", files[0])
	return files
}

func TestADamagedStoreIsSetAside(t *testing.T) {
	t.Parallel()
	s, damage := newSite(t), map[*lane]func(*lane){}
	for _, each := range append(pageDamage(random(t)),
		func(l *lane) { l.setMeta("identity", "\xff") },
		func(l *lane) { l.setMeta("format", "?") },
	) {
		damage[s.addRouter(kind{signal: events, writableRunning: true})] = each
	}
	sound, oneMeta, contents := s.addRouter(kind{signal: events}), s.addRouter(kind{signal: events}), map[*lane][]byte{}
	s.start().each(func(l *lane) { l.mustWrite(restconf) })
	s.check()
	s.Stop()
	// bbolt goes back one transaction if that is the newer one, to the write's intent.
	oneMeta.overwrite(random(t).IntN(2)*os.Getpagesize(), make([]byte, 80))
	for l, spoil := range damage {
		spoil(l)
		var err error
		contents[l], err = os.ReadFile(l.store())
		must(t, err)
	}
	s.Start()
	oneMeta.awaitSync()
	if last := oneMeta.log()[1]; last.Attribution == txidlog.Inferred {
		delete(oneMeta.records, last.Txid)
	}
	s.each(func(l *lane) {
		if damage[l] == nil {
			lab.Equal(t, "files set aside", len(l.status().SetAside), 0)
			return
		}
		kept, err := os.ReadFile(l.expectSetAside(1)[0])
		must(t, err)
		lab.Equal(t, "the file of "+l.name+" is as it was", bytes.Equal(kept, contents[l]), true)
		l.mustWrite(restconf)
	})

	// It is told until an operator takes the file away.
	s.Kill()
	s.Start()
	s.verify()
	l := s.lanes[0]
	gauge := func(l *lane, value int) string {
		return fmt.Sprintf("ncgw_store_set_aside_files{device=%q} %d", l.name, value)
	}
	lab.Contains(t, s.succeed("status"), l.name+": A DAMAGED STORE WAS SET ASIDE", l.status().SetAside[0])
	lab.Contains(t, s.page("/"), "damaged store set aside")
	lab.Contains(t, s.page("/devices/"+l.name), "A damaged store was set aside")
	lab.Contains(t, s.page("/metrics"), gauge(l, 1), gauge(sound, 0))
	s.succeed("backup", filepath.Join(s.Dir, "backup.tar.gz"))
	must(t, os.Rename(l.status().SetAside[0], filepath.Join(s.Dir, "kept.db")))
	lab.Contains(t, s.page("/metrics"), gauge(l, 0))
}

func TestAStoreIsDamagedWhileInUse(t *testing.T) {
	t.Parallel()
	s, damage := newSite(t), map[*lane]func(*lane){}
	for _, each := range pageDamage(random(t)) {
		damage[s.addRouter(kind{signal: events})] = each
	}
	sound := s.addRouter(kind{signal: events})
	s.start()
	bystander, err := sound.dial("viewer")
	must(t, err)
	s.each(func(l *lane) {
		if l.mustWrite(restconf); l == sound {
			return
		}
		for round := range 2 {
			l.check()
			if damage[l](l); round == 0 {
				lab.Equal(t, "a write on "+l.name, l.prepare(forwarded, "")().outcome == acknowledged, false)
			} else {
				s.Run("log", "--device", l.name)
			}
			l.expectSetAside(round + 1)
			l.mustWrite(private)
		}
	})
	bystander.RPC(readShadow).Data()
	s.verify()
}

func TestAStoreThatIsNotDamagedStaysInPlace(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	sound, newer, locked, unreadable := s.addRouter(kind{signal: events}), s.addRouter(kind{signal: events}), s.addRouter(kind{signal: events}), s.addRouter(kind{signal: events})
	s.start().each(func(l *lane) { l.mustWrite(restconf) })
	s.Stop()
	newer.setMeta("format", "99")
	holder, err := bbolt.Open(locked.store(), 0o600, &bbolt.Options{NoFreelistSync: true})
	must(t, err)
	// Permissions do not stop root, but a link to itself does.
	must(t, errors.Join(os.Rename(unreadable.store(), unreadable.store()+".away"), os.Symlink(unreadable.store(), unreadable.store())))
	s.Start()
	sound.awaitSync()
	sound.mustWrite(private)
	status := s.Run("status")
	lab.Equal(t, "the exit code of status", status.Code, 1)
	lab.Contains(t, s.page("/"), "out of service")
	lab.Contains(t, s.page("/changes"), "their stores cannot be used", newer.name)
	for l, cause := range map[*lane]string{newer: "run a newer ncgw", locked: "in use by another process", unreadable: "symbolic links"} {
		lab.Contains(t, status.Stdout, cause)
		lab.Contains(t, s.Output(), cause)
		lab.Contains(t, s.page("/metrics"), fmt.Sprintf("ncgw_store_failed{device=%q} 1", l.name))
		lab.Contains(t, s.page("/devices/"+l.name), "out of service")
		lab.Equal(t, "files set aside", len(l.status().SetAside), 0)
		lab.Equal(t, "a read is answered", l.read() != nil, false)
		lab.Equal(t, "a write", l.prepare(restconf, "")().outcome, refused)
	}
	must(t, errors.Join(holder.Close(), os.Rename(unreadable.store()+".away", unreadable.store())))
	s.succeed("reload")
	locked.check()
	newer.setMeta("format", "1")
	s.succeed("reload")
	s.verify()
}

func TestAnOldBackupIsRestored(t *testing.T) {
	t.Parallel()
	s, r := newSite(t), random(t)
	for _, k := range kindsFor(r, forwarded) {
		s.addRouter(k)
	}
	s.start().each(func(l *lane) { l.mustWrite(private) })
	// The backup catches a write under way, which must not be taken for the cause of what follows.
	halts := map[*lane]*halt{}
	for _, l := range s.lanes {
		halts[l] = l.haltAt(restconf, atDecisive)
	}
	archive := filepath.Join(s.Dir, "backup.tar.gz")
	s.succeed("backup", archive)
	s.each(func(l *lane) {
		halts[l].resume(step{executed: true}.fault())
		l.mustWrite(forwarded)
		l.check()
	})
	s.Stop()
	s.succeed("restore", archive)
	s.Start()
	s.each(func(l *lane) {
		l.forget(1)
		l.check()
		// The sequence numbers of the lost records come round again.
		l.mustWrite(restconf)
		l.mustWrite(conditional)
		client, err := l.dial("admin", privateCandidate)
		must(t, err)
		client.MustOK(strings.Replace(lab.EditConfig("candidate", l.peer.entry("stale", "")), "<config", "<config"+txidPrefix+` txid:etag="`+l.writes[2].txid+`"`, 1))
		lab.Contains(t, client.RPC("<commit/>").Raw, "txid-value-mismatch")
	})
	s.verify()
}

// To the gateway, a store whose last record is a year ahead is a clock that has stepped back.
func TestTheClockStepsBack(t *testing.T) {
	t.Parallel()
	s, l := oneRouter(t, kind{signal: pick(random(t), signals)}, "retention: {max-age: 1h}")
	l.mustWrite(private)
	s.Stop()
	ahead := time.Now().AddDate(1, 0, 0)
	db, err := storefile.Open(l.store())
	must(t, err)
	log, err := txidlog.OpenIn(db, l.name)
	must(t, err)
	must(t, errors.Join(db.Update(func(tx *bbolt.Tx) error {
		return log.Append(tx, tree.Stamp{Seq: log.Head().Seq + 1, Micros: ahead.UnixMicro()}, txidlog.Record{Source: txidlog.OutOfBand}, nil)
	}), db.Close()))
	s.Start()
	for _, how := range ways {
		l.awaitSync()
		l.mustWrite(how)
		l.check()
	}
	s.Kill()
	s.Start()
	s.verify()
	lab.Equal(t, "the last change is after the one ahead", l.status().LastChange.After(ahead), true)
}
