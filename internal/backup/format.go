// Package backup writes a data directory into one archive, and puts it back.
//
// The archive is a gzipped tar. Its first file says what it is, and its last
// holds the SHA-256 of each other one, as sha256sum writes them.
package backup

import (
	"fmt"
	"regexp"
	"time"
)

const (
	format = 1

	headerName = "ncgw-backup.json"
	sumsName   = "SHA256SUMS"
	devicesDir = "devices"
	cacheDir   = "yang-cache"

	maxFiles = 1_000_000
	// maxFileSize bounds each file but the stores.
	maxFileSize = 256 << 20
)

// The names that an archive may hold. None leads out of the directory.
var (
	storeName = regexp.MustCompile(`^devices/([^/\\\x00-\x1f]+)\.db$`)
	otherName = regexp.MustCompile(`^(devices/[^/\\\x00-\x1f]+\.known_hosts|yang-cache/[0-9a-f]{64}|ssh_host_[a-z0-9]+_key(\.pub)?|cursor\.key|tls\.(crt|key))$`)
)

type header struct {
	Format int       `json:"format"`
	Time   time.Time `json:"time"`
}

// Summary tells what an archive holds.
type Summary struct {
	File string `json:"file"`
	// Time is when the backup began.
	Time    time.Time `json:"time"`
	Size    int64     `json:"size"`
	Devices []string  `json:"devices"`
	// SetAside is where a restore has moved what it replaced.
	SetAside string `json:"set-aside,omitempty"`
}

// Progress is told of each device before the work on it.
type Progress func(device string, done, total int)

func sumLine(sum []byte, name string) string { return fmt.Sprintf("%x  %s\n", sum, name) }
