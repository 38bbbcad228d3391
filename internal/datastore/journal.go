package datastore

import (
	"context"
	"errors"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"ncgw/internal/access"
	"ncgw/internal/history"
	"ncgw/internal/schema"
	"ncgw/internal/tree"
	"ncgw/policy"
	"ncgw/shadow"
	"ncgw/txidlog"
)

// changeListModule is that of the list which shows the log over NETCONF.
const changeListModule = "ietf-external-transaction-id"

// A Journal is one device's state and change log as one user may see them. It
// never waits for the device, and is for one request.
type Journal struct {
	device *Device
	role   policy.RoleDefinition
	// readsAll says that the role sees every record, so that none has to be opened to tell.
	readsAll bool
	// rights stay nil until a record is opened, since compiling them walks the schema.
	rights   *access.Rights
	noSchema bool
}

// SeenRecord is a record with only those changes that a user may see.
type SeenRecord struct {
	txidlog.Record
	// Truncated says that the record was too large to be read to its end.
	Truncated bool `json:"truncated,omitempty"`
}

// Journal returns nil alike for a device that does not exist and one that the user may not read.
func (f *Fleet) Journal(user, device string) *Journal {
	return journalOf(f.Policy(), user, f.Device(device))
}

// Journals are those of all the devices that the user may read, by name.
func (f *Fleet) Journals(user string) (journals Journals) {
	inForce := f.Policy()
	for _, d := range f.Devices() {
		if journal := journalOf(inForce, user, d); journal != nil {
			journals = append(journals, journal)
		}
	}
	return journals
}

// HasJournal reports whether a user may see a device's state and log.
func HasJournal(p *policy.Policy, user, device string) bool {
	return p.Authorize(user, device, policy.Read) == nil && p.ReadsShadow(user, device)
}

func journalOf(p *policy.Policy, user string, d *Device) *Journal {
	if d == nil || !HasJournal(p, user, d.Name) {
		return nil
	}
	role := p.RoleOf(user, d.Name)
	return &Journal{device: d, role: role, readsAll: access.ReadsAll(role)}
}

// Name is the device's.
func (j *Journal) Name() string { return j.device.Name }

// Status leaves out the first and last change, which may be hidden ones, unless the role
// reads everything, and the device's own words unless it also sees secrets.
func (j *Journal) Status() shadow.Status {
	status := j.device.Shadow.Status()
	if !j.readsAll {
		status.Txid, status.OldestTxid, status.LastChange = "", "", time.Time{}
	}
	if status.Error != "" && (!j.readsAll || !j.role.ShowSecrets) {
		status.Error = kindOfFault(status.Error)
	}
	for i, file := range status.SetAside {
		status.SetAside[i] = filepath.Base(file)
	}
	return status
}

// SyncState is a status in a word or two.
func SyncState(status shadow.Status) string {
	switch {
	case status.InSync:
		return "in sync"
	case status.StoreFailed:
		return "out of sync"
	case !status.Connected && status.Error == "":
		return "connecting"
	case !status.Connected:
		return "unreachable"
	case status.Error != "":
		return "out of sync"
	default:
		return "syncing"
	}
}

// kindOfFault answers in fixed words, since a fault may quote any of the device's data.
func kindOfFault(fault string) string {
	for _, kind := range []string{
		"connection refused", "no route to host", "no such host", "no NETCONF session", "the host key has changed", "the host key is unknown",
		"unable to authenticate", "the device was silent", "the device answered no keepalive", "the device closed the session",
		"the store is damaged", "out of service",
	} {
		if strings.Contains(fault, kind) {
			return kind
		}
	}
	return "the cause is withheld, because it may quote data that this role cannot see"
}

// Record returns as much of a record as MaxRecordSize allows. It is not found if the user may see none of it.
func (j *Journal) Record(txid string) (seen SeenRecord, found bool, err error) {
	if txid == "" {
		return seen, false, nil
	}
	for header, err := range j.device.Shadow.Log().Find(txidlog.Query{Txid: txid, OmitChanges: true}) {
		if err != nil {
			return seen, false, err
		}
		seen, found, _, err = j.open(header, MaxRecordSize)
		return seen, found, err
	}
	return seen, false, nil
}

// open gives a record the changes in its first limit bytes, and says how many bytes it read.
func (j *Journal) open(header txidlog.Record, limit int) (seen SeenRecord, visible bool, size int, err error) {
	if !j.readsAll && j.isDeniedTheLog() {
		return seen, false, 0, nil
	}
	changes, size, err := j.device.Shadow.Log().Beginning(header, limit, j.role.ShowSecrets)
	if errors.Is(err, txidlog.ErrPruned) {
		return seen, false, 0, nil
	} else if err != nil {
		return seen, false, size, err
	}
	seen = SeenRecord{header, size > limit}
	seen.Changes = []txidlog.Change{}
	for _, change := range changes {
		if change.Target == "" {
			change.Old, change.New = access.CloseOff(change.Old), access.CloseOff(change.New)
		}
		if shown, visible := j.see(change); visible && shown.Path != "" {
			seen.Changes = append(seen.Changes, history.ChangeOf(shown))
		}
	}
	if len(changes) > 0 && len(seen.Changes) == 0 && !j.readsAll {
		return SeenRecord{}, false, size, nil
	}
	return seen, true, size, nil
}

func (j *Journal) see(change tree.Description) (tree.Description, bool) {
	if j.readsAll && j.role.ShowSecrets {
		return change, true
	}
	if j.compile(); j.noSchema {
		change, _ = j.rights.Unplaced(change)
		return change, j.readsAll
	}
	return j.rights.Logged(change)
}

func (j *Journal) compile() {
	if j.rights != nil {
		return
	}
	// A context that is already over gives what the device last said, without a wait.
	now, cancel := context.WithCancel(context.Background())
	cancel()
	if identity, err := j.device.Shadow.Identity(now); err == nil {
		j.rights = j.device.lensFor(j.role, j.device.catalogOf(j.device.offer(identity))).Rights
	} else {
		j.rights, j.noSchema = access.Masking(nil, schema.Empty()), true
	}
}

// isDeniedTheLog reports whether the first rule that names the list of changes denies reading it.
func (j *Journal) isDeniedTheLog() bool {
	at := slices.IndexFunc(j.role.Rules, func(rule policy.Rule) bool {
		return rule.Access&policy.ReadData != 0 && strings.HasPrefix(rule.Path, "/"+changeListModule+":")
	})
	return at >= 0 && !j.role.Rules[at].Permit
}
