// Package storefile is a bbolt file whose damage is an error.
//
// bbolt trusts its pages. A bad one makes it panic or fault, at times in a
// goroutine of its own or with its locks held.
package storefile

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"runtime/debug"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"go.etcd.io/bbolt"
	bolterrors "go.etcd.io/bbolt/errors"
)

// lockWait is how long another process gets to let go of the file.
const lockWait = time.Second

// ErrDamaged is wrapped by errors for a file whose content is wrong, as opposed
// to one that cannot be read just now.
var ErrDamaged = errors.New("the store is damaged")

var errInUse = errors.New("the store is in use by another process")

func damaged(format string, args ...any) error {
	return fmt.Errorf("%w: "+format, append([]any{ErrDamaged}, args...)...)
}

// File is safe for concurrent use.
type File struct {
	db       *bbolt.DB
	file     *os.File // that of db, or nil
	pageSize int

	// writing is held over each write transaction, and guards reserved and touched.
	writing sync.Mutex
	// reserved is how much of the file is known to have blocks on the disk.
	reserved int64
	mirror   Mirror // or nil
	touched  []Touch

	failure atomic.Pointer[error]
	failed  chan struct{}
	// jammed says that bbolt may have panicked with a lock held.
	jammed atomic.Bool
	// releaseDue says that releasePages will run.
	releaseDue atomic.Bool
}

// Wrap is for a database that someone else has opened, and will close.
func Wrap(db *bbolt.DB) *File { return &File{db: db, failed: make(chan struct{})} }

// Unusable returns a File whose transactions all fail with cause.
func Unusable(cause error) *File {
	f := Wrap(nil)
	f.Fail(cause)
	return f
}

// OpenToRead does not look at pages before they are needed.
func OpenToRead(path string) (*File, error) { return open(path, bbolt.Options{ReadOnly: true}) }

// Open checks all pages of a file, or creates it.
func Open(path string) (*File, error) {
	err := CheckPages(path)
	isNew := errors.Is(err, fs.ErrNotExist)
	if err != nil && !isNew {
		return nil, err
	}
	// The free list is rebuilt on opening, since writing it would make each
	// commit cost as much as the file is fragmented.
	f, err := open(path, bbolt.Options{InitialMmapSize: initialMapSize(), NoFreelistSync: true, FreelistType: bbolt.FreelistMapType})
	if err != nil {
		if isNew && !errors.Is(err, errInUse) {
			_ = os.Remove(path) // a part of a file would pass for damage
		}
		return nil, err
	}
	f.db.AllocSize = 1 << 20 // a fleet of small files should stay small
	f.releasePages()         // bbolt has walked them all
	return f, nil
}

func open(path string, options bbolt.Options) (_ *File, err error) {
	f := Wrap(nil)
	options.Timeout = lockWait
	options.OpenFile = func(name string, flag int, mode os.FileMode) (_ *os.File, err error) {
		f.file, err = os.OpenFile(name, flag, mode)
		return f.file, err
	}
	f.db, err = bbolt.Open(path, 0o600, &options)
	switch {
	case errors.Is(err, bolterrors.ErrTimeout):
		return nil, errInUse
	case errors.Is(err, bolterrors.ErrInvalid), errors.Is(err, bolterrors.ErrChecksum):
		return nil, damaged("%v", err)
	case err != nil:
		return nil, err
	}
	f.pageSize = f.db.Info().PageSize
	return f, nil
}

// CheckPages walks a file that is not open for writing.
func CheckPages(path string) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	for deadline := time.Now().Add(lockWait); ; time.Sleep(lockWait / 20) {
		switch err := syscall.Flock(int(file.Fd()), syscall.LOCK_SH|syscall.LOCK_NB); {
		case err == nil:
			return checkPages(file)
		case !errors.Is(err, syscall.EWOULDBLOCK):
			return err
		case time.Now().After(deadline):
			return errInUse
		}
	}
}

// Fail makes every later transaction return cause, unless there is an earlier one.
func (f *File) Fail(cause error) {
	if f.failure.CompareAndSwap(nil, &cause) {
		close(f.failed)
	}
}

// Failed is closed once Err is not nil.
func (f *File) Failed() <-chan struct{} { return f.failed }

// Err says why the file takes no more transactions, or is nil.
func (f *File) Err() error {
	if cause := f.failure.Load(); cause != nil {
		return *cause
	}
	return nil
}

// Close waits for the transactions under way.
func (f *File) Close() error {
	if f.db == nil || f.jammed.Load() {
		return nil
	}
	return f.db.Close()
}

// View is that of bbolt.
func (f *File) View(read func(*bbolt.Tx) error) error {
	defer f.releasePagesSoon()
	panicked, err := f.transact(false, read)
	if panicked == nil {
		return err
	}
	f.writing.Lock()
	defer f.writing.Unlock()
	return f.diagnose(panicked)
}

// Update is that of bbolt.
func (f *File) Update(write func(*bbolt.Tx) error) error {
	f.writing.Lock()
	defer f.writing.Unlock()
	defer f.releasePagesSoon()
	f.touched = nil
	panicked, err := f.transact(true, write)
	if panicked == nil {
		return err
	}
	return f.diagnose(panicked)
}

// A recovered panic keeps its stack, in case it is ours and not the file's.
type recovered struct {
	value string
	fault bool
	stack []byte
}

func catch(into **recovered) {
	if value := recover(); value != nil {
		_, fault := value.(interface{ Addr() uintptr })
		*into = &recovered{fmt.Sprint(value), fault, debug.Stack()}
	}
}

// transact does not use bbolt's Update, which after a panic walks all pages again.
func (f *File) transact(writable bool, run func(*bbolt.Tx) error) (panicked *recovered, err error) {
	if err := f.Err(); err != nil {
		return nil, err
	}
	if f.file != nil {
		// Begin reads the meta pages with a lock held.
		if _, err := readMeta(f.file, f.pageSize); errors.Is(err, ErrDamaged) {
			return &recovered{value: err.Error(), fault: true}, nil
		}
	}
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer catch(&panicked)
	tx, err := f.begin(writable)
	if err != nil {
		return nil, err
	}
	defer func() { _ = tx.Rollback() }() // a committed one refuses
	if err := run(tx); err != nil || !writable {
		return nil, err
	}
	return nil, f.commit(tx)
}

func (f *File) begin(writable bool) (*bbolt.Tx, error) {
	returned := false
	defer func() {
		if !returned {
			f.jammed.Store(true)
			f.Fail(damaged("its meta pages cannot be read"))
		}
	}()
	tx, err := f.db.Begin(writable)
	returned = true
	return tx, err
}

// diagnose blames the file only if its pages are wrong. The caller holds writing.
func (f *File) diagnose(panicked *recovered) error {
	if f.file != nil {
		if err := checkPages(f.file); err != nil {
			f.Fail(err)
		}
	}
	switch {
	case f.Err() != nil:
		return f.Err()
	case panicked.fault:
		return fmt.Errorf("the store could not be read: %s", panicked.value)
	default:
		panic(fmt.Sprintf("%s\n\n%s", panicked.value, panicked.stack))
	}
}
