package device

// GetConfig is the operation that reads a datastore. The parameters are XML.
func GetConfig(datastore, parameters string) string {
	return "<get-config><source><" + datastore + "/></source>" + parameters + "</get-config>"
}

// SubtreeFilter wraps the content of a filter.
func SubtreeFilter(content string) string { return `<filter type="subtree">` + content + "</filter>" }

// Lock is the operation that locks a datastore.
func Lock(datastore string) string { return "<lock><target><" + datastore + "/></target></lock>" }

// Unlock is the operation that unlocks a datastore.
func Unlock(datastore string) string { return "<unlock><target><" + datastore + "/></target></unlock>" }
