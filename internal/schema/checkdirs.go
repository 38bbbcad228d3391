package schema

import (
	"fmt"
	"maps"
	"slices"
)

// CheckDirs returns a fault for each file in YANG directories that does not
// parse. It fails where NewLibrary would.
func CheckDirs(dirs []string) (faults []error, err error) {
	files, err := scanDirs(dirs)
	if err != nil {
		return nil, err
	}
	for _, name := range slices.Sorted(maps.Keys(files)) {
		for _, file := range files[name] {
			if file.namespace != "" {
				continue // it has parsed
			}
			text, err := file.read()
			if err == nil {
				_, err = parseFile(text)
			}
			if err != nil {
				faults = append(faults, fmt.Errorf("%s: %w", file.path, err))
			}
		}
	}
	return faults, nil
}
