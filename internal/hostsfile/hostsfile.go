// Package hostsfile reads OpenSSH's known_hosts files, however they were saved.
package hostsfile

import (
	"bytes"
	"errors"
	"os"
	"regexp"

	"golang.org/x/crypto/ssh"
	"golang.org/x/crypto/ssh/knownhosts"

	"ncgw/internal/textfile"
)

const maxSize = 16 << 20

var dsaLine = regexp.MustCompile(`(?m)^.*\bssh-dss .*$`)

// Read returns a file's text, and the check of host keys that it stands for. DSA
// keys are ignored. The errors of the check have the file's line numbers, but not its name.
func Read(path string) (text []byte, check ssh.HostKeyCallback, err error) {
	if text, err = textfile.Read(path, maxSize); err != nil {
		return nil, nil, err
	}
	raw, err := os.ReadFile(path)
	if err != nil {
		return nil, nil, err
	}
	// knownhosts reads only files, and takes a byte-order mark for part of a host's name.
	if usable := dsaLine.ReplaceAll(text, nil); !bytes.Equal(usable, bytes.ReplaceAll(raw, []byte("\r\n"), []byte("\n"))) {
		copied, err := os.CreateTemp("", "ncgw-known-hosts-")
		if err != nil {
			return nil, nil, err
		}
		path = copied.Name()
		defer os.Remove(path)
		_, err = copied.Write(usable)
		if err := errors.Join(err, copied.Close()); err != nil {
			return nil, nil, err
		}
	}
	check, err = knownhosts.New(path)
	return text, check, err
}
