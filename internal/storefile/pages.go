package storefile

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/fnv"
	"io"
	"math"
	"os"
	"runtime/debug"
	"syscall"
)

// The layout of version 2 of bbolt's file.
const (
	magic, version = 0xED0CDAED, 2

	headerSize, elementSize, bucketSize = 16, 16, 16
	metaSummed                          = 56 // bytes ahead of the checksum
	minPageSize, maxPageSize            = 1 << 10, 1 << 24

	branchPage, leafPage, freelistPage = 0x01, 0x02, 0x10
	bucketElement                      = 0x01
	noFreelist                         = math.MaxUint64
	longFreelist                       = math.MaxUint16 // its first item is the count

	// maxDepth is far beyond a real tree's, and keeps a chain of pages from exhausting the stack.
	maxDepth = 200
)

var native = binary.NativeEndian

type meta struct {
	version                     uint32
	pageSize                    int
	root, freelist, pages, txid uint64
}

func metaAt(file *os.File, offset int) (m meta, valid bool, err error) {
	var page [headerSize + metaSummed + 8]byte
	if _, err := file.ReadAt(page[:], int64(offset)); errors.Is(err, io.EOF) {
		return m, false, nil
	} else if err != nil {
		return m, false, err
	}
	raw, sum := page[headerSize:], fnv.New64a()
	sum.Write(raw[:metaSummed])
	m = meta{native.Uint32(raw[4:]), int(native.Uint32(raw[8:])), native.Uint64(raw[16:]), native.Uint64(raw[32:]), native.Uint64(raw[40:]), native.Uint64(raw[48:])}
	return m, native.Uint32(raw) == magic && native.Uint64(raw[metaSummed:]) == sum.Sum64() && m.pageSize >= minPageSize, nil
}

// readMeta returns the meta page that bbolt would use: the newer valid one. pageSize may be 0.
func readMeta(file *os.File, pageSize int) (meta, error) {
	newest, found, err := metaAt(file, 0)
	if found {
		pageSize = newest.pageSize
	}
	for offset := minPageSize; offset <= maxPageSize && err == nil; offset *= 2 {
		if pageSize != 0 && offset != pageSize {
			continue
		}
		var second meta
		var valid bool
		if second, valid, err = metaAt(file, offset); valid && second.pageSize == offset && (!found || second.txid > newest.txid) {
			newest, found = second, true
		}
	}
	if err != nil {
		return newest, err
	}
	info, err := file.Stat()
	switch {
	case err != nil:
		return newest, err
	case !found:
		return newest, damaged("invalid database, with no sound meta page in %d bytes", info.Size())
	case newest.version != version:
		return newest, fmt.Errorf("the store has version %d of bbolt's format; run a newer ncgw", newest.version)
	case newest.pages > uint64(info.Size())/uint64(newest.pageSize):
		return newest, damaged("it ends after %d bytes, but has %d pages of %d", info.Size(), newest.pages, newest.pageSize)
	case newest.pages < 2:
		return newest, damaged("it has no pages")
	}
	return newest, nil
}

// checkPages finds all that would make bbolt panic, fault or loop. Pages have no
// checksums, so it does not find a changed value.
func checkPages(file *os.File) (err error) {
	m, err := readMeta(file, 0)
	if err != nil {
		return err
	}
	data, err := syscall.Mmap(int(file.Fd()), 0, int(m.pages)*m.pageSize, syscall.PROT_READ, syscall.MAP_SHARED)
	if err != nil {
		return fmt.Errorf("mapping the store: %w", err)
	}
	defer func() { err = errors.Join(err, syscall.Munmap(data)) }()
	var panicked *recovered
	func() {
		defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
		defer catch(&panicked)
		w := walk{meta: m, data: data, used: make([]bool, m.pages)}
		if err = w.subtree(m.root, nil, nil, 0); err == nil && m.freelist != noFreelist {
			err = w.freePages()
		}
	}()
	if panicked != nil {
		return fmt.Errorf("the disk cannot read the store: %s", panicked.value)
	}
	return err
}

type walk struct {
	meta
	data []byte
	used []bool
}

func (w *walk) claim(id uint64) error {
	if id < 2 || id >= w.pages {
		return damaged("it refers to page %d of %d", id, w.pages)
	}
	if w.used[id] {
		return damaged("page %d is used twice", id)
	}
	w.used[id] = true
	return nil
}

// page returns one with its overflow.
func (w *walk) page(id uint64) ([]byte, error) {
	if err := w.claim(id); err != nil {
		return nil, err
	}
	page := w.data[int(id)*w.pageSize:]
	if native.Uint64(page) != id {
		return nil, damaged("page %d has another's number", id)
	}
	overflow := uint64(native.Uint32(page[12:]))
	for i := range overflow {
		if err := w.claim(id + 1 + i); err != nil {
			return nil, err
		}
	}
	return page[:int(overflow+1)*w.pageSize], nil
}

func kindAndCount(page []byte) (uint16, int) {
	return native.Uint16(page[8:]), int(native.Uint16(page[10:]))
}

// subtree has its keys below high, and low as its first: bbolt finds a page in
// its parent by that key. Nil is no bound.
func (w *walk) subtree(id uint64, low, high []byte, depth int) error {
	page, err := w.page(id)
	if err != nil {
		return err
	}
	return w.node(id, page, low, high, depth)
}

type element struct {
	key, value []byte
	child      uint64 // of a branch
	isBucket   bool
}

func elementAt(page []byte, kind uint16, i int) (e element, fits bool) {
	rest := page[headerSize+i*elementSize:]
	field := func(n int) uint64 { return uint64(native.Uint32(rest[4*n:])) }
	start, keySize, valueSize := field(1), field(2), field(3)
	if kind == branchPage {
		start, keySize, valueSize, e.child = field(0), field(1), 0, native.Uint64(rest[8:])
	} else {
		e.isBucket = field(0)&bucketElement != 0
	}
	if keySize == 0 || start+keySize+valueSize > uint64(len(rest)) {
		return e, false
	}
	e.key, e.value = rest[start:][:keySize], rest[start+keySize:][:valueSize]
	return e, true
}

func (w *walk) node(id uint64, page, low, high []byte, depth int) (err error) {
	kind, count := kindAndCount(page)
	if kind != leafPage && (kind != branchPage || count == 0) || headerSize+count*elementSize > len(page) || depth > maxDepth {
		return damaged("page %d has a bad header", id)
	}
	// Going backwards, each key is the bound of the one before it.
	for i := count - 1; i >= 0 && err == nil; i-- {
		e, fits := elementAt(page, kind, i)
		switch {
		case !fits:
			return damaged("an element of page %d lies outside it", id)
		case i == 0 && low != nil && !bytes.Equal(e.key, low) || high != nil && bytes.Compare(e.key, high) >= 0:
			return damaged("the keys of page %d are out of order", id)
		case kind == branchPage:
			err = w.subtree(e.child, e.key, high, depth+1)
		case e.isBucket:
			err = w.bucket(id, e.value, depth+1)
		}
		high = e.key
	}
	return err
}

func (w *walk) bucket(id uint64, value []byte, depth int) error {
	if len(value) >= bucketSize && native.Uint64(value) != 0 {
		return w.subtree(native.Uint64(value), nil, nil, depth)
	}
	if len(value) >= bucketSize+headerSize {
		if kind, _ := kindAndCount(value[bucketSize:]); kind == leafPage {
			return w.node(id, value[bucketSize:], nil, nil, depth)
		}
	}
	return damaged("page %d has a bad bucket", id)
}

func (w *walk) freePages() error {
	page, err := w.page(w.freelist)
	if err != nil {
		return err
	}
	kind, short := kindAndCount(page)
	count, ids := uint64(short), page[headerSize:]
	if short == longFreelist {
		count, ids = native.Uint64(ids), ids[8:]
	}
	if kind != freelistPage || count > uint64(len(ids)/8) {
		return damaged("its list of free pages has a bad header")
	}
	for i := uint64(0); i < count && err == nil; i++ {
		err = w.claim(native.Uint64(ids[8*i:]))
	}
	return err
}
