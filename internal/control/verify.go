package control

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"ncgw/internal/config"
	"ncgw/internal/datadir"
	"ncgw/internal/profile"
	"ncgw/internal/schema"
	"ncgw/shadow"
	"ncgw/txidlog"
)

// maxListed bounds the faults, and the differences, that are listed for one device.
const maxListed = 100

// Verified is what ncgw verify found for one device.
type Verified struct {
	Device string `json:"device"`
	// Records counts those in the log.
	Records int `json:"records"`
	// Faults are those of the store.
	Faults     []string `json:"faults"`
	MoreFaults int      `json:"more-faults,omitempty"`
	// Compared is false if the device was not read.
	Compared bool `json:"compared"`
	Comparison
	// Error says why a check could not be made.
	Error string `json:"error,omitempty"`
}

// Comparison leads from the shadow to the device, with secrets masked.
type Comparison struct {
	Differences     []txidlog.Change `json:"differences"`
	MoreDifferences int              `json:"more-differences,omitempty"`
}

// VerifyReport is the answer of ncgw verify.
type VerifyReport struct {
	OK bool `json:"ok"`
	// Running is false if only the stores could be checked.
	Running bool       `json:"running"`
	Devices []Verified `json:"devices"`
}

// Verify checks the store of a device, or of each if none is named, and has a
// running gateway compare its shadow with the device. It changes nothing.
func Verify(ctx context.Context, dir datadir.Dir, configured []config.Device, device string, progress Progress) (report VerifyReport, err error) {
	names, err := StoredDevices(ctx, dir)
	if err == nil {
		names, err = only(device, names)
	}
	if err != nil {
		return report, err
	}
	status, err := readStatus(ctx, dir)
	if err != nil {
		return report, err
	}
	// The cache alone has to do, as it will after a restore.
	library, err := schema.NewLibrary(dir.YANGCache(), nil)
	if err != nil {
		return report, err
	}
	profiles := make(map[string]profile.Choice)
	for _, d := range configured {
		profiles[d.Name] = d.Profile
	}
	report.Devices, err = forDevices(ctx, names, progress, func(name string) Verified {
		v := Verified{Device: name, Faults: []string{}, Comparison: Comparison{Differences: []txidlog.Change{}}}
		if err := errors.Join(v.checkStore(ctx, dir, library, profiles[name]), v.compare(ctx, dir)); err != nil {
			v.Error = err.Error()
		}
		return v
	})
	report.Running, report.OK = status.Running, report.Err() == nil
	return report, err
}

// checkStore works on a copy if the store is open, so that the gateway spends neither memory nor a transaction on it.
func (v *Verified) checkStore(ctx context.Context, dir datadir.Dir, library *schema.Library, choice profile.Choice) error {
	path := dir.Store(v.Device)
	size, content, err := askAbout[int64](ctx, dir, copyRoute, v.Device)
	if err == nil {
		defer content.Close()
		copied, err := os.CreateTemp(string(dir), ".copy-")
		if err != nil {
			return err
		}
		defer os.Remove(copied.Name())
		if _, err = io.CopyN(copied, content, size); errors.Join(err, copied.Close()) != nil {
			return fmt.Errorf("the store could not be copied in %s; is there room for it?", dir)
		}
		path = copied.Name()
	} else if !isClosed(dir, err) {
		return err
	}
	v.Records, err = shadow.CheckFile(ctx, path, library, choice, func(fault error) {
		if len(v.Faults) < maxListed {
			v.Faults = append(v.Faults, strings.ReplaceAll(fault.Error(), path, dir.Store(v.Device)))
		} else {
			v.MoreFaults++
		}
	})
	return err
}

func (v *Verified) compare(ctx context.Context, dir datadir.Dir) error {
	comparison, rest, err := askAbout[Comparison](ctx, dir, compareRoute, v.Device)
	if isClosed(dir, err) {
		return nil
	} else if err != nil {
		return err
	}
	v.Compared, v.Comparison = true, comparison
	return rest.Close()
}

func compareShadow(ctx context.Context, s *shadow.Shadow) (Comparison, error) {
	changes, err := s.Compare(ctx)
	listed := min(len(changes), maxListed)
	return Comparison{s.Log().Describe(changes[:listed]), len(changes) - listed}, err
}

// Err is nil if there is no finding, and otherwise says what to do next.
func (r VerifyReport) Err() error {
	var damaged, different, unchecked int
	for _, device := range r.Devices {
		damaged += min(len(device.Faults), 1)
		different += min(len(device.Differences), 1)
		unchecked += min(len(device.Error), 1)
	}
	var findings []error
	note := func(count int, what string) {
		if count > 0 {
			findings = append(findings, fmt.Errorf("%d of %d %s", count, len(r.Devices), what))
		}
	}
	note(damaged, "stores are damaged; stop the gateway, and run ncgw restore --device NAME FILE")
	note(different, "devices differ from their shadow; ncgw sync logs the differences and takes them in")
	note(unchecked, "devices could not be checked in full; see ncgw status")
	return errors.Join(findings...)
}
