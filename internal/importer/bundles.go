package importer

import (
	"bytes"
	"path"
	"slices"
	"strings"

	"pdpp/internal/connectors/amazon/orderkind"
	"pdpp/internal/connectors/csv/tablekind"
	"pdpp/internal/domain/filekind"
	"pdpp/internal/domain/walk"
)

// noteTakeout knows a Takeout's top folder by its name, by that of its archive
// or by the index page in it. The folders below it change with the language.
func (s *Survey) noteTakeout(file walk.File, kind filekind.Kind) {
	if kind == filekind.HTML && (path.Base(file.Name) == "archive_browser.html" || file.Archive != "" && bytes.Contains(file.Head, []byte("Google Takeout"))) {
		s.takeouts[path.Dir(file.Where)] = true
	}
	if strings.HasPrefix(strings.ToLower(path.Base(file.Archive)), "takeout") {
		if top, _, isFolder := strings.Cut(strings.TrimPrefix(file.Where, file.Archive+"/"), "/"); isFolder {
			s.takeouts[file.Archive+"/"+top] = true
		}
	}
}

// takeoutOf returns the top folder of the Takeout in one of whose services' folders the file lies, or "".
func (s *Survey) takeoutOf(file walk.File) string {
	for dir := path.Dir(path.Dir(file.Where)); dir != "/" && dir != "."; dir = path.Dir(dir) {
		// Unpacking several parts numbers their folders.
		if number, ok := strings.CutPrefix(path.Base(dir), "Takeout"); s.takeouts[dir] || ok && strings.Trim(number, " -_()0123456789") == "" {
			return dir
		}
	}
	return ""
}

// setAsideTables leaves out the many unrelated tables that come with a Takeout
// or with Amazon's order history, unless the owner named them or their folder.
func (s *Survey) setAsideTables() {
	var histories []walk.File
	var tables *Part
	for _, part := range s.Parts {
		switch part.Reader {
		case orderkind.Reader:
			histories = part.files
		case tablekind.Reader:
			tables = part
		default:
		}
	}
	if tables == nil {
		return
	}
	tables.files = slices.DeleteFunc(tables.files, func(file walk.File) bool {
		top := s.takeoutOf(file)
		aside := top != "" && len(top) >= len(file.Root) || slices.ContainsFunc(histories, func(history walk.File) bool { return sameExport(history, file) })
		if aside {
			s.passOver(file, tablekind.Table, "a table, which is read only if you name it by itself")
			tables.Bytes -= file.Size
		}
		return aside
	})
	if len(tables.files) == 0 {
		s.Parts = slices.DeleteFunc(s.Parts, func(p *Part) bool { return p == tables })
	}
}

// sameExport goes by the names of Amazon's folders, since the owner's own
// archive may hold an order history beside a bank's table.
func sameExport(history, table walk.File) bool {
	isAmazons := func(file walk.File) bool {
		folder := strings.ToLower(path.Base(path.Dir(file.Where)))
		return strings.HasPrefix(folder, "retail.") || strings.HasPrefix(folder, "digital") || strings.Contains(folder, "amazon orders")
	}
	if table.Chosen || table.Root != history.Root {
		return false
	}
	return isAmazons(table) || history.Archive != "" && table.Archive == history.Archive && isAmazons(history)
}
