package schema

import (
	"cmp"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"ncgw/internal/textfile"
)

// localFiles indexes the operator's YANG directories by module name. The files
// of a name are newest first, and otherwise in the order of the directories.
type localFiles map[string][]localFile

type localFile struct {
	header
	path string
}

func scanDirs(dirs []string) (localFiles, error) {
	files := localFiles{}
	for _, dir := range dirs {
		err := fs.WalkDir(os.DirFS(dir), ".", func(name string, entry fs.DirEntry, err error) error {
			if err != nil || entry.IsDir() || !strings.EqualFold(filepath.Ext(name), ".yang") {
				return err
			}
			file, err := describeFile(filepath.Join(dir, name))
			files[file.name] = append(files[file.name], file)
			return err
		})
		if err != nil {
			return nil, fmt.Errorf("YANG directory %s: %w", dir, err)
		}
	}
	for _, revisions := range files {
		slices.SortStableFunc(revisions, func(a, b localFile) int { return cmp.Compare(b.revision, a.revision) })
	}
	return files, nil
}

// describeFile goes by the file's name only if its text does not parse, so that
// the fault is reported to whoever needs the module.
func describeFile(path string) (localFile, error) {
	local := localFile{path: path}
	text, err := local.read()
	if err != nil {
		return local, err
	}
	if parsed, err := parseFile(text); err == nil {
		local.header = parsed.header
	} else {
		base := filepath.Base(path)
		local.name, local.revision, _ = strings.Cut(strings.TrimSuffix(base, filepath.Ext(base)), "@")
	}
	return local, nil
}

func (f localFile) read() (string, error) {
	content, err := os.ReadFile(f.path)
	if err != nil {
		return "", err
	}
	// A stray Latin-1 byte in a description is no reason to lose a module.
	text, _ := textfile.Decode(content)
	return string(text), nil
}

// find returns the wanted revision, or the newest if none is named.
func (files localFiles) find(wanted moduleID) (localFile, bool) {
	for _, file := range files[wanted.name] {
		if wanted.revision == "" || wanted.revision == file.revision {
			return file, true
		}
	}
	return localFile{}, false
}

// modules returns the newest revision of each module, sorted by name.
func (files localFiles) modules() []localFile {
	var modules []localFile
	for _, name := range slices.Sorted(maps.Keys(files)) {
		if newest := files[name][0]; !newest.isSubmodule {
			modules = append(modules, newest)
		}
	}
	return modules
}
