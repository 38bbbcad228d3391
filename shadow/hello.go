package shadow

import (
	"go.etcd.io/bbolt"

	"ncgw/internal/netconf"
)

// ReadCapabilities returns those that the device last announced, from the file of a shadow that is not open.
func ReadCapabilities(path string) (netconf.Capabilities, error) {
	db, err := openFile(path, bbolt.Options{ReadOnly: true})
	if err != nil {
		return nil, err
	}
	defer db.Close()
	var known storedIdentity
	err = get(&store{db: db}, identityKey, &known)
	return known.Capabilities, err
}
