package config

import (
	"cmp"
	"slices"
	"strings"
)

// Outline is like DataDir, but also returns the devices, without their credentials. It reads the inventory.
func Outline(path string) (dataDir string, devices []Device, err error) {
	file, err := decodeFile(path)
	if err == nil && file.inventory != nil {
		err = file.readInventory()
	}
	if err != nil {
		return "", nil, err
	}
	for _, device := range file.devices {
		devices = append(devices, *device)
	}
	return file.config.DataDir, devices, nil
}

// ByLikeness returns names with those first that are most like a mistyped one.
func ByLikeness(typed string, names []string) []string {
	typed = strings.ToLower(typed[:min(len(typed), 256)])
	distances := make(map[string]int, len(names))
	for _, name := range names {
		if lower := strings.ToLower(name); !strings.Contains(lower, typed) {
			distances[name] = editDistance(typed, lower)
		}
	}
	return slices.SortedFunc(slices.Values(names), func(a, b string) int { return cmp.Or(distances[a]-distances[b], strings.Compare(a, b)) })
}
