package history

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"

	"ncgw/internal/tree"
	"ncgw/txidlog"
)

var txidSyntax = regexp.MustCompile(`^(?:[0-9a-f]{12}-)?\d+$`)

// Point names a version of a configuration. The zero value is the latest.
type Point struct {
	// Txid may be only the number that ends one.
	Txid string
	Time time.Time
}

// IsLatest reports whether the point is the zero value.
func (p Point) IsLatest() bool { return p.Txid == "" && p.Time.IsZero() }

// ParsePoint reads a txid, its number, or a time. "now" is the latest version.
func ParsePoint(text string, now time.Time) (Point, error) {
	switch typed := strings.ToLower(strings.Trim(text, `" `)); {
	case typed == "now":
		return Point{}, nil
	case txidSyntax.MatchString(typed):
		return Point{Txid: typed}, nil
	}
	at, err := ParseTime(text, now)
	switch {
	case err != nil:
		return Point{}, fmt.Errorf("%w; or give a txid from ncgw log", err)
	case at.After(now):
		return Point{}, fmt.Errorf("%q is in the future; for the latest version write now", text)
	case at.IsZero():
		return Point{}, errors.New("no log goes back that far")
	}
	return Point{Time: at}, nil
}

// Version names a retained version by the change that made it.
type Version struct {
	Txid string    `json:"txid"`
	Time time.Time `json:"time"`
}

// resolve returns the sequence number of a retained version.
func (a Archive) resolve(p Point) (uint64, error) {
	head := a.Log.Head().Seq
	switch {
	case head == 0:
		return 0, fmt.Errorf("%s has never been read, so it has no history; ncgw status says why", a.Device)
	case p.IsLatest():
		return head, nil
	case p.Txid == "":
		for record, err := range a.Log.Find(txidlog.Query{Until: p.Time.Add(time.Microsecond), Newest: true, OmitChanges: true}) {
			return a.Log.ResolveEtag(record.Txid).Seq, err
		}
		return 0, fmt.Errorf("the log of %s does not go back to %s; %s", a.Device, p.Time.Format(time.RFC3339), a.beginning())
	}
	seq, err := strconv.ParseUint(p.Txid, 10, 64)
	if err != nil {
		seq = a.Log.ResolveEtag(p.Txid).Seq
	}
	switch {
	case seq == 0 || seq > head:
		return 0, fmt.Errorf("%s has no txid %s; ncgw log --device %[1]s lists those that it has", a.Device, p.Txid)
	case seq < a.Log.Oldest().Seq:
		return 0, fmt.Errorf("retention has removed %s from the log of %s; %s", p.Txid, a.Device, a.beginning())
	}
	return seq, nil
}

func (a Archive) beginning() string {
	oldest := a.versionOf(a.Log.Oldest())
	return fmt.Sprintf("the oldest version that you can use is %s, of %s", oldest.Txid, oldest.Time.Local().Format(time.RFC3339))
}

func (a Archive) versionOf(stamp tree.Stamp) Version {
	return Version{a.Log.Etag(stamp), time.UnixMicro(stamp.Micros).UTC()}
}
