package control

import (
	"context"
	"fmt"
	"time"

	"ncgw/internal/datadir"
	"ncgw/shadow"
	"ncgw/txidlog"
)

// Synced is what a forced read of one device found.
type Synced struct {
	Device  string `json:"device"`
	Changed bool   `json:"changed"`
	// Changes counts the differences that were logged.
	Changes int `json:"changes"`
	// Previous is the txid before the read, if that changed it.
	Previous string `json:"previous-txid,omitempty"`
	Txid     string `json:"txid,omitempty"`
	Error    string `json:"error,omitempty"`
}

// SyncReport is the answer of ncgw sync.
type SyncReport struct {
	Devices []Synced `json:"devices"`
}

// Sync has the gateway read a device whole, or each if none is named.
func Sync(ctx context.Context, dir datadir.Dir, device string, progress Progress) (report SyncReport, err error) {
	status, err := readStatus(ctx, dir)
	if err != nil {
		return report, err
	}
	if !status.Running {
		return report, fmt.Errorf("%w; start it with ncgw serve, which reads each device", errStopped)
	}
	names, err := only(device, status.names())
	if err != nil {
		return report, err
	}
	report.Devices, err = forDevices(ctx, names, progress, func(name string) Synced {
		synced, rest, err := askAbout[Synced](ctx, dir, syncRoute, name)
		if synced.Device = name; err != nil {
			synced.Error = err.Error()
		} else {
			rest.Close()
		}
		return synced
	})
	return report, err
}

// Err is nil if each device was read.
func (r SyncReport) Err() error {
	failed := 0
	for _, device := range r.Devices {
		if device.Error != "" {
			failed++
		}
	}
	if failed == 0 {
		return nil
	}
	return fmt.Errorf("%d of %d devices could not be read; ncgw probe --device NAME examines one", failed, len(r.Devices))
}

func syncShadow(ctx context.Context, s *shadow.Shadow) (Synced, error) {
	before, after, err := s.Sync(ctx)
	synced := Synced{Changed: after != before, Txid: s.Log().Etag(after)}
	if err != nil || !synced.Changed {
		return synced, err
	}
	synced.Previous = s.Log().Etag(before)
	for record, err := range s.Log().Find(txidlog.Query{Since: time.UnixMicro(before.Micros + 1), Until: time.UnixMicro(after.Micros + 1)}) {
		if err != nil {
			return synced, err
		}
		synced.Changes += len(record.Changes)
	}
	return synced, nil
}
