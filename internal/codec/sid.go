package codec

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"ncgw/internal/schema"
)

const maxSIDFileSize = 64 << 20

// SIDs are the numbers that .sid files give to nodes and identities. They are
// immutable. A nil *SIDs has none.
type SIDs struct {
	byNames    map[string][]*sidItem // by a path without modules
	identities map[string]int64      // by "module:name"
	items      map[int64]*sidItem
}

// sidItem is a node, or an identity, which has one step.
type sidItem struct {
	sid        int64
	steps      []sidStep
	isIdentity bool
}

// sidStep has no module where any will do: a schema does not keep that of a choice or case.
type sidStep struct{ module, name string }

func (s sidStep) String() string { return s.module + ":" + s.name }

func (s sidStep) matches(other sidStep) bool {
	return s.name == other.name && (s.module == other.module || s.module == "" || other.module == "")
}

// sidFile is the content of a file of RFC 9595, or of one that pyang wrote before that.
type sidFile struct {
	Wrapped *sidFile   `json:"ietf-sid-file:sid-file"`
	Module  string     `json:"module-name"`
	Item    []sidEntry `json:"item"`
	Items   []sidEntry `json:"items"`
}

type sidEntry struct {
	Namespace  string      `json:"namespace"`
	Identifier string      `json:"identifier"`
	SID        json.Number `json:"sid"`
}

// notificationSIDs are those that draft-ahuang-netconf-notif-yang proposes.
var notificationSIDs = []sidEntry{
	{"data", "/ietf-notification:notification", "2551"},
	{"data", "/ietf-notification:notification/eventTime", "2552"},
}

// LoadSIDs reads the .sid files in or below some directories. It returns nil if there are none.
func LoadSIDs(dirs []string) (*SIDs, error) {
	s := &SIDs{byNames: map[string][]*sidItem{}, identities: map[string]int64{}, items: map[int64]*sidItem{}}
	for _, dir := range dirs {
		err := fs.WalkDir(os.DirFS(dir), ".", func(name string, entry fs.DirEntry, err error) error {
			if err != nil || entry.IsDir() || !strings.EqualFold(filepath.Ext(name), ".sid") {
				return err
			}
			if err := s.read(filepath.Join(dir, name)); err != nil {
				return fmt.Errorf("%s: %w", name, err)
			}
			return nil
		})
		if err != nil {
			return nil, fmt.Errorf("SID files in %s: %w", dir, err)
		}
	}
	if len(s.items) == 0 {
		return nil, nil
	}
	for _, entry := range notificationSIDs {
		if s.add("", entry) != nil {
			break // a file says otherwise
		}
	}
	return s, nil
}

func (s *SIDs) read(path string) error {
	in, err := os.Open(path)
	if err != nil {
		return err
	}
	defer func() { _ = in.Close() }()
	file := &sidFile{}
	if err := json.NewDecoder(io.LimitReader(in, maxSIDFileSize)).Decode(file); err != nil {
		return fmt.Errorf("not a SID file of at most %d MiB: %w", maxSIDFileSize>>20, err)
	}
	if file = cmp.Or(file.Wrapped, file); !isIdentifier(file.Module) {
		return errors.New("not a SID file: it has no module-name")
	}
	for _, entry := range slices.Concat(file.Item, file.Items) {
		if err := s.add(file.Module, entry); err != nil {
			return fmt.Errorf("item %q: %w", entry.Identifier, err)
		}
	}
	return nil
}

func (s *SIDs) add(module string, entry sidEntry) error {
	if entry.Namespace == "module" || entry.Namespace == "feature" {
		return nil
	}
	item, err := parseSIDItem(module, entry)
	if err != nil {
		return err
	}
	last := item.last()
	known := s.identities[last.String()]
	if !item.isIdentity {
		known = s.find(item.steps)
	}
	// Revisions of a module repeat its items, and may differ in whether paths name choices.
	switch other := s.items[item.sid]; {
	case known != 0 && known != item.sid:
		return fmt.Errorf("it already has SID %d", known)
	case other != nil && (other.last() != last || other.steps[0].module != item.steps[0].module):
		return fmt.Errorf("SID %d is already that of %s", item.sid, other.last())
	}
	if s.items[item.sid] = item; item.isIdentity {
		s.identities[last.String()] = item.sid
	} else {
		s.byNames[bareNames(item.steps)] = append(s.byNames[bareNames(item.steps)], item)
	}
	return nil
}

func parseSIDItem(module string, entry sidEntry) (*sidItem, error) {
	sid, err := strconv.ParseInt(entry.SID.String(), 10, 64)
	if err != nil || sid <= 0 {
		return nil, errors.New("its SID is no positive number of 63 bits")
	}
	item := &sidItem{sid: sid, isIdentity: entry.Namespace == "identity"}
	if !item.isIdentity && entry.Namespace != "data" {
		return nil, fmt.Errorf("its namespace %q is unknown", entry.Namespace)
	}
	for text := range strings.SplitSeq(strings.TrimPrefix(entry.Identifier, "/"), "/") {
		var name string
		if module, name = splitName(text, module); !isIdentifier(module) || !isIdentifier(name) {
			return nil, errors.New("it is no path of identifiers")
		}
		item.steps = append(item.steps, sidStep{module, name})
	}
	return item, nil
}

func (i *sidItem) last() sidStep { return i.steps[len(i.steps)-1] }

func bareNames(steps []sidStep) string {
	var names strings.Builder
	for _, s := range steps {
		names.WriteString("/" + s.name)
	}
	return names.String()
}

// find returns 0, which is no SID, if there is none.
func (s *SIDs) find(steps []sidStep) int64 {
	for _, item := range s.byNames[bareNames(steps)] {
		if slices.EqualFunc(item.steps, steps, sidStep.matches) {
			return item.sid
		}
	}
	return 0
}

// ofNode tries both kinds of path, since only some files name choices and cases.
func (s *SIDs) ofNode(n *schema.Node) int64 {
	return cmp.Or(s.find(sidSteps(n, nil, true)), s.find(sidSteps(n, nil, false)))
}

// sidSteps returns the path of a node from an ancestor, or from the root.
func sidSteps(n, from *schema.Node, withCases bool) (steps []sidStep) {
	for ; n != from && n.Parent != nil; n = n.Parent {
		steps = append(steps, sidStep{n.Module.Name, n.Name})
		for within := n.Case; withCases && within != nil; within = within.Choice.Case {
			steps = append(steps, sidStep{name: within.Name}, sidStep{name: within.Choice.Name})
		}
	}
	slices.Reverse(steps)
	return steps
}

// nodeAt follows the steps of an item from a node. It returns nil if they lead nowhere.
func nodeAt(at *schema.Node, steps []sidStep) *schema.Node {
	if len(steps) == 0 {
		return at
	}
	for _, withCases := range []bool{true, false} {
		for _, child := range at.Children {
			if own := sidSteps(child, at, withCases); len(own) <= len(steps) && slices.EqualFunc(own, steps[:len(own)], sidStep.matches) {
				return nodeAt(child, steps[len(own):])
			}
		}
	}
	return nil
}

func (s *SIDs) item(sid int64) *sidItem {
	if s == nil {
		return nil
	}
	return s.items[sid]
}
