package shadow

import (
	"ncgw/internal/netconf"
	"ncgw/internal/storefile"
)

// ReadCapabilities returns those that the device last announced, from the file of a shadow that is not open.
func ReadCapabilities(path string) (netconf.Capabilities, error) {
	db, err := openFile(path, storefile.OpenToRead)
	if err != nil {
		return nil, err
	}
	defer db.Close()
	var known storedIdentity
	err = get(&store{db: db}, identityKey, &known)
	return known.Capabilities, err
}
