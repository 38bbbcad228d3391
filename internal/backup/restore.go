package backup

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"syscall"
	"time"

	"ncgw/internal/datadir"
	"ncgw/shadow"
)

// stagingDir is in data-dir, so that its files can be renamed into place.
const stagingDir = ".unpacking"

// Restore puts an archive back, or only one device of it. Nothing changes until
// all of it has been checked, and what it replaces is set aside.
func Restore(ctx context.Context, dir datadir.Dir, file, device string, progress Progress) (summary Summary, err error) {
	in, err := os.Open(file)
	if err != nil {
		return summary, err
	}
	defer in.Close()
	claim, err := dir.ClaimToRestore()
	if errors.Is(err, syscall.EWOULDBLOCK) {
		return summary, fmt.Errorf("a gateway is running with data-dir %s; stop it, and restore again", dir)
	} else if err != nil {
		return summary, err
	}
	defer claim.Close()

	staging := datadir.Dir(filepath.Join(string(dir), stagingDir))
	defer os.RemoveAll(string(staging))
	if summary, err = stage(ctx, in, staging, device, progress); err != nil {
		return summary, fmt.Errorf("%s was not restored, and data-dir is as it was: %w", file, err)
	}
	if device == "" {
		if err := keepPins(dir, staging); err != nil {
			return summary, fmt.Errorf("%s was not restored, and data-dir is as it was: %w", file, err)
		}
	}
	names, err := toInstall(dir, staging, device)
	if err == nil {
		err = giveToOwner(dir, staging)
	}
	if err == nil {
		summary.SetAside, err = install(dir, staging, names, device == "")
	}
	return summary, err
}

func stage(ctx context.Context, in *os.File, staging datadir.Dir, device string, progress Progress) (summary Summary, err error) {
	info, err := in.Stat()
	if err != nil {
		return summary, err
	}
	archive, head, err := open(interruptible{ctx, in})
	if err != nil {
		return summary, err
	}
	if head.Format > format {
		return summary, fmt.Errorf("it has format %d, and this ncgw reads up to format %d; run a newer ncgw", head.Format, format)
	}
	summary = Summary{File: in.Name(), Time: head.Time, Size: info.Size()}
	root := string(staging)
	if err := errors.Join(os.RemoveAll(root), os.MkdirAll(filepath.Join(root, devicesDir), 0o700), os.Mkdir(staging.YANGCache(), 0o700)); err != nil {
		return summary, err
	}
	if summary.Devices, err = archive.unpack(root); err != nil {
		return summary, err
	}
	if device != "" {
		if !slices.Contains(summary.Devices, device) {
			return summary, fmt.Errorf("it has no device %q; tar -tf lists what it holds", device)
		}
		summary.Devices = []string{device}
	}
	for i, name := range summary.Devices {
		progress(name, i, len(summary.Devices))
		if err := errors.Join(ctx.Err(), shadow.PrepareCopy(staging.Store(name))); err != nil {
			return summary, fmt.Errorf("device %s: %w", name, err)
		}
	}
	return summary, errors.Join(datadir.Sync(filepath.Join(root, devicesDir)), datadir.Sync(staging.YANGCache()))
}

// keepPins has the host keys that are pinned now outlast a restore. Otherwise a router
// that is newer than the backup would be trusted afresh, and one that was replaced, by its old key.
func keepPins(dir, staging datadir.Dir) error {
	pins, err := fs.Glob(os.DirFS(string(dir)), devicesDir+"/*.known_hosts")
	for i := 0; i < len(pins) && err == nil; i++ {
		var pin []byte
		if pin, err = os.ReadFile(filepath.Join(string(dir), pins[i])); err == nil && len(pin) > 0 {
			kept := filepath.Join(string(staging), pins[i])
			err = errors.Join(os.WriteFile(kept, pin, 0o600), datadir.Sync(kept))
		}
	}
	return errors.Join(err, datadir.Sync(filepath.Join(string(staging), devicesDir)))
}

// toInstall names the files and directories to move from staging.
func toInstall(dir, staging datadir.Dir, device string) (names []string, err error) {
	files := os.DirFS(string(staging))
	if device == "" {
		return fs.Glob(files, "*")
	}
	if _, err := os.Stat(dir.RestoreMark()); err == nil {
		return nil, errors.New("a restore of all devices was interrupted; run it again without --device")
	}
	modules, err := fs.Glob(files, cacheDir+"/*")
	// The other devices go on using the cache, so it is only added to.
	names = slices.DeleteFunc(modules, func(name string) bool { return exists(filepath.Join(string(dir), name)) })
	if !exists(dir.PinnedKey(device)) && exists(staging.PinnedKey(device)) {
		names = append(names, filepath.Join(devicesDir, filepath.Base(dir.PinnedKey(device))))
	}
	return append(names, filepath.Join(devicesDir, filepath.Base(dir.Store(device)))), err
}

func exists(path string) bool {
	_, err := os.Lstat(path)
	return err == nil
}

// giveToOwner lets root restore for the account that the gateway runs as.
func giveToOwner(dir, staging datadir.Dir) error {
	return filepath.WalkDir(string(staging), func(path string, _ fs.DirEntry, err error) error {
		return errors.Join(err, dir.GiveToOwner(path))
	})
}

// install returns where it has set aside what was there, if anything was.
func install(dir, staging datadir.Dir, names []string, whole bool) (aside string, err error) {
	root := string(dir)
	// Half of two data directories must not pass for one.
	if whole {
		if err := errors.Join(os.WriteFile(dir.RestoreMark(), nil, 0o600), datadir.Sync(root)); err != nil {
			return "", err
		}
	}
	_ = os.Remove(filepath.Join(root, devicesDir)) // only if it is empty, as the claim has made it
	for _, name := range names {
		target := filepath.Join(root, name)
		if exists(target) {
			if aside == "" {
				aside, err = os.MkdirTemp(root, "before-restore-"+time.Now().UTC().Format("20060102T150405Z")+"-")
			}
			if err == nil {
				err = move(dir, target, filepath.Join(aside, name))
			}
		}
		if err == nil {
			err = move(dir, filepath.Join(string(staging), name), target)
		}
		if err != nil {
			return aside, fmt.Errorf("the restore is incomplete, and nothing was deleted: %w; run it again", err)
		}
	}
	if whole {
		err = errors.Join(os.Remove(dir.RestoreMark()), datadir.Sync(root))
	}
	return aside, err
}

func move(dir datadir.Dir, from, to string) error {
	parent := filepath.Dir(to)
	if err := errors.Join(os.MkdirAll(parent, 0o700), dir.GiveToOwner(parent)); err != nil {
		return err
	}
	if err := os.Rename(from, to); err != nil {
		return err
	}
	return datadir.Sync(parent)
}
