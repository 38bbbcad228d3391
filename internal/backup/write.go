package backup

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"time"

	"ncgw/internal/datadir"
)

// A Source opens a copy of a device's store as of one moment.
type Source func(ctx context.Context, dir datadir.Dir, device string) (content io.ReadCloser, size int64, err error)

// Write makes an archive. The file appears whole or not at all, and replaces only an earlier backup.
func Write(ctx context.Context, dir datadir.Dir, file string, devices []string, stores Source, progress Progress) (summary Summary, err error) {
	summary = Summary{File: file, Time: time.Now().UTC().Truncate(time.Second), Devices: devices}
	if err := checkReplaceable(file); err != nil {
		return summary, err
	}
	out, err := os.CreateTemp(filepath.Dir(file), ".ncgw-backup-")
	if err != nil {
		return summary, fmt.Errorf("cannot write beside %s: %w; name a directory that exists and is writable", file, errors.Unwrap(err))
	}
	defer os.Remove(out.Name())
	if err = pack(ctx, out, dir, summary, stores, progress); err == nil {
		summary.Size, err = out.Seek(0, io.SeekCurrent)
	}
	if err = errors.Join(err, out.Sync(), out.Close()); err == nil {
		err = os.Rename(out.Name(), file)
	}
	if err != nil {
		return summary, fmt.Errorf("%s was not written: %w", file, err)
	}
	return summary, datadir.Sync(filepath.Dir(file))
}

func checkReplaceable(file string) error {
	info, err := os.Lstat(file)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil
	case err != nil:
		return err
	case !info.Mode().IsRegular():
		return fmt.Errorf("%s is not a regular file; name a new file", file)
	case info.Size() == 0:
		return nil
	}
	in, err := os.Open(file)
	if err != nil {
		return err
	}
	defer in.Close()
	if _, _, err := open(in); err != nil {
		return fmt.Errorf("%s exists and is not a backup, so it is left alone; name a new file", file)
	}
	return nil
}

type packer struct {
	archive *tar.Writer
	time    time.Time
	sums    bytes.Buffer
}

func pack(ctx context.Context, out io.Writer, dir datadir.Dir, summary Summary, stores Source, progress Progress) error {
	zipped, _ := gzip.NewWriterLevel(out, gzip.BestSpeed)
	p := packer{archive: tar.NewWriter(zipped), time: summary.Time}
	head, err := json.Marshal(header{format, summary.Time})
	if err == nil {
		err = p.addBytes(headerName, append(head, '\n'))
	}
	if err != nil {
		return err
	}
	for i, device := range summary.Devices {
		progress(device, i, len(summary.Devices))
		if err := p.addStore(ctx, dir, device, stores); err != nil {
			return fmt.Errorf("device %s: %w", device, err)
		}
	}
	// The cache only grows, so after the stores it has each module that they name.
	for _, below := range []string{".", devicesDir, cacheDir} {
		if err := p.addOthers(dir, below); err != nil {
			return err
		}
	}
	return errors.Join(ctx.Err(), p.addBytes(sumsName, bytes.Clone(p.sums.Bytes())), p.archive.Close(), zipped.Close())
}

func (p *packer) addStore(ctx context.Context, dir datadir.Dir, device string, stores Source) error {
	name := path.Join(devicesDir, device+".db")
	if !storeName.MatchString(name) {
		return errors.New("no device has such a name; move the file out of data-dir")
	}
	content, size, err := stores(ctx, dir, device)
	if err != nil {
		return err
	}
	defer content.Close()
	return p.add(name, size, interruptible{ctx, content})
}

func (p *packer) addOthers(dir datadir.Dir, below string) error {
	entries, err := os.ReadDir(filepath.Join(string(dir), below))
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	for _, entry := range entries {
		if name := path.Join(below, entry.Name()); otherName.MatchString(name) {
			content, err := os.ReadFile(filepath.Join(string(dir), name))
			if err == nil {
				err = p.addBytes(name, content)
			}
			if err != nil {
				return err
			}
		}
	}
	return nil
}

func (p *packer) addBytes(name string, content []byte) error {
	return p.add(name, int64(len(content)), bytes.NewReader(content))
}

func (p *packer) add(name string, size int64, content io.Reader) error {
	if err := p.archive.WriteHeader(&tar.Header{Name: name, Size: size, Mode: 0o600, ModTime: p.time}); err != nil {
		return err
	}
	sum := sha256.New()
	if _, err := io.CopyN(io.MultiWriter(p.archive, sum), content, size); err != nil {
		return fmt.Errorf("copying %s: %w", name, err)
	}
	p.sums.WriteString(sumLine(sum.Sum(nil), name))
	return nil
}

// interruptible reads until its context ends.
type interruptible struct {
	ctx context.Context
	io.Reader
}

func (r interruptible) Read(p []byte) (int, error) {
	if err := r.ctx.Err(); err != nil {
		return 0, err
	}
	return r.Reader.Read(p)
}
