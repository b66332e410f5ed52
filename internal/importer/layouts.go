package importer

import (
	"path"
	"slices"
	"strings"

	"pdpp/internal/connectors/bank/bankkind"
	"pdpp/internal/connectors/csv"
	"pdpp/internal/connectors/csv/tablekind"
	"pdpp/internal/connectors/format/exportkind"
	"pdpp/internal/connectors/format/textfile"
	"pdpp/internal/domain/walk"
	"pdpp/pkg/api"
)

// maxStreamed bounds the tables that are looked into within a compressed tar, which is read from its start for each.
const maxStreamed = 50

// splitTables makes a part of each layout of statement, since two banks' files are
// two accounts. The tables that are no statements stay together.
func (s *Survey) splitTables() {
	at := slices.IndexFunc(s.Parts, func(p *Part) bool { return p.Reader == tablekind.Reader })
	if at < 0 || len(s.Parts[at].files) < 2 {
		return
	}
	files := s.Parts[at].files
	if len(files) > maxStreamed && slices.ContainsFunc(files, walk.File.InStream) {
		return
	}
	var parts []*Part
	for _, file := range files {
		kind := tablekind.Table
		if s.workbooks[file.Where] {
			kind = tablekind.Workbook
		}
		layout := csv.LayoutOf(textfile.FileOf(file, kind))
		i := slices.IndexFunc(parts, func(p *Part) bool { return p.layout == layout })
		if i < 0 {
			i, parts = len(parts), append(parts, &Part{Reader: tablekind.Reader, survey: s, layout: layout})
		}
		parts[i].add(file, kind)
	}
	if len(parts) > 1 {
		s.Parts = slices.Replace(s.Parts, at, at+1, parts...)
	}
}

// Label tells the part from the survey's others.
func (p *Part) Label() string {
	if p.layout == "" {
		return strings.ToLower(p.Title())
	}
	return strings.ToValidUTF8(path.Base(p.files[0].Name), "\ufffd")
}

// suitsLayout is false for a connection that was made for a folder's other statements.
func (p *Part) suitsLayout(conn api.Connection) bool {
	layout := conn.Settings["layout"]
	return p.layout == "" || layout == "" || layout == p.layout
}

// isReadBy allows for the csv connector, which also reads the banks' own formats.
func (p *Part) isReadBy(connectorKey string) bool {
	return connectorKey == string(p.Reader) || p.Reader == bankkind.Reader && connectorKey == string(tablekind.Reader)
}

// Join makes one part of those that go into one connection, whose source is then all of their files.
func (s *Survey) Join(into map[*Part]*api.Connection) {
	first := map[string]*Part{}
	s.Parts = slices.DeleteFunc(slices.Clone(s.Parts), func(p *Part) bool {
		conn := into[p]
		if conn == nil || p.Reader == exportkind.Reader {
			return false
		}
		if conn.ConnectorKey == string(tablekind.Reader) {
			p.Reader = tablekind.Reader
		}
		whole := first[conn.ConnectionID]
		if whole == nil {
			first[conn.ConnectionID] = p
			return false
		}
		whole.files, whole.Bytes, whole.layout = slices.Concat(whole.files, p.files), whole.Bytes+p.Bytes, ""
		slices.SortStableFunc(whole.files, func(a, b walk.File) int { return strings.Compare(a.Root, b.Root) })
		return true
	})
}
