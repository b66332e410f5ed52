package walk

import (
	"fmt"
	"path"
	"slices"
	"strings"
)

// Unread is a file that was not read. Reason is a sentence that names it.
type Unread struct {
	Name, Reason string
	// What completes "the file is ...". It is empty for a file that could not be
	// read at all, which is never summed up with others.
	What string
}

// Group is one unread file, or a folder of them.
type Group struct {
	Name  string
	Files []Unread
}

// Gather sums up unread files by the highest folder that holds nothing that was
// read, so that a folder of photos takes one line. Loose files are summed up by
// their folder when there are many.
func Gather(unread []Unread, read []string) []Group {
	const manyLoose = 5
	inUse := map[string]bool{".": true}
	for _, name := range read {
		for dir := path.Dir(name); !inUse[dir]; dir = path.Dir(dir) {
			inUse[dir] = true
		}
	}
	var groups []Group
	index := map[string]int{}
	for _, file := range unread {
		if file.What == "" {
			groups = append(groups, Group{file.Name, []Unread{file}})
			continue
		}
		dir := path.Dir(file.Name)
		for !inUse[dir] && !inUse[path.Dir(dir)] && dir != "/" {
			dir = path.Dir(dir)
		}
		if _, ok := index[dir]; !ok {
			index[dir], groups = len(groups), append(groups, Group{Name: dir})
		}
		groups[index[dir]].Files = append(groups[index[dir]].Files, file)
	}
	var all []Group
	for _, group := range groups {
		if len(group.Files) > 1 && (!inUse[group.Name] || len(group.Files) > manyLoose) {
			all = append(all, group)
			continue
		}
		for _, file := range group.Files {
			all = append(all, Group{file.Name, []Unread{file}})
		}
	}
	return all
}

// Summary names the group and says what is in it.
func (g Group) Summary() string {
	const examples = 3
	if len(g.Files) == 1 {
		return g.Files[0].Reason
	}
	// One file of each kind comes first.
	var shown []Unread
	for _, anyKind := range []bool{false, true} {
		for _, file := range g.Files {
			if len(shown) < examples && !slices.ContainsFunc(shown, func(s Unread) bool { return s == file || !anyKind && s.What == file.What }) {
				shown = append(shown, file)
			}
		}
	}
	var parts []string
	for _, file := range shown {
		parts = append(parts, fmt.Sprintf("%s (%s)", strings.TrimPrefix(file.Name, g.Name+"/"), file.What))
	}
	list := strings.Join(parts, ", ")
	if more := len(g.Files) - len(shown); more > 0 {
		list += fmt.Sprintf(" and %d more", more)
	}
	if g.Name == "." {
		return fmt.Sprintf("%d files: %s", len(g.Files), list)
	}
	return fmt.Sprintf("%d files in %s: %s", len(g.Files), g.Name, list)
}
