package cmdutil

import (
	"maps"
	"os"
	"path/filepath"
	"slices"

	"pdpp/internal/base/spelling"
	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
)

// WarnOfSlips points out values that an installed connector will probably
// ignore. They are not refused, since manifests declare less than connectors take.
func (in Inputs) WarnOfSlips(f *Factory, connector api.Connector) {
	if connector.BuiltIn {
		return
	}
	declared := map[string]api.ConnectorInput{}
	for _, input := range in.Declared {
		for _, name := range append([]string{input.Name}, input.Aliases...) {
			declared[name] = input
		}
	}
	names := slices.Sorted(maps.Keys(declared))
	source := slices.IndexFunc(in.Declared, func(d api.ConnectorInput) bool { return d.Source })
	for _, name := range slices.Concat(slices.Sorted(maps.Keys(in.Settings)), slices.Sorted(maps.Keys(in.Secrets))) {
		if input, known := declared[name]; known {
			if err := checkFolder(input, in.Settings[name]); err != nil {
				f.Warnf("%v", err)
			}
			continue
		}
		near, found := spelling.Closest(name, names)
		if !found && name == "path" && source >= 0 { // as the built-in connectors call theirs
			near, found = in.Declared[source].Name, true
		}
		if found {
			f.Warnf("The connector %s declares no %s. Did you mean %s?", connector.ConnectorKey, name, near)
		}
	}
}

// checkFolder refuses a file for an input that takes a folder. Using the folder
// around it could collect files that the owner did not name.
func checkFolder(input api.ConnectorInput, path string) error {
	path = ExpandTilde(path)
	if info, err := os.Stat(path); !input.Folder || err != nil || info.IsDir() {
		return nil //nolint:nilerr // a path that leads nowhere is reported elsewhere
	}
	around, _ := filepath.Abs(filepath.Dir(path))
	return Usagef("%s takes a folder, and %s is a file. Name the folder that holds it, %s, or put it in a folder of its own, unpacked if it is an archive.",
		input.Name, filepath.Base(path), ui.Quote(around))
}

// usualPath returns where the input's data is on most machines, if it is there on this one.
func usualPath(input api.ConnectorInput) string {
	if _, err := os.Stat(ExpandTilde(input.Usual)); err != nil {
		return ""
	}
	return input.Usual
}
