package connections

import (
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/dustin/go-humanize"
	"github.com/tidwall/gjson"

	"pdpp/internal/store/recordlog"
	"pdpp/internal/store/vault"
	"pdpp/pkg/api"
	"pdpp/pkg/connector"
)

// lackCounts remembers, by connection, the last count that took a look into every record.
type lackCounts struct{ sync.Map }

type lackCount struct {
	version uint64
	records int64
}

// MissingOriginals says how many records lack the original that their stream declares, or is nil if none does.
// It is also nil during a run, which may be adding them.
func (s *Service) MissingOriginals(view View) *api.MissingOriginals {
	var streams []connector.Stream
	var records int64
	for _, stream := range view.Connector.Streams {
		if stream.Meaning.Original != "" {
			streams, records = append(streams, stream), records+view.Holdings.Stream(stream.Name).Records
		}
	}
	switch {
	case view.Holdings.OriginalCount == 0 && view.ActiveRunID == "":
		return s.DescribeMissingOriginals(view, records)
	case view.Holdings.OriginalCount >= records, view.ActiveRunID != "":
		return nil
	}
	// Records with the same bytes share an original, so the counts alone do not tell.
	known, _ := s.lacks.Load(view.ID)
	count, ok := known.(lackCount)
	if !ok || count.version != view.Holdings.Version {
		count = lackCount{view.Holdings.Version, s.countLacking(view.ID, streams)}
		s.lacks.Store(view.ID, count)
	}
	return s.DescribeMissingOriginals(view, count.records)
}

// countLacking counts what it can read. A damaged store is reported by other means.
func (s *Service) countLacking(id string, streams []connector.Stream) (lacking int64) {
	const perRead = 2000
	for _, stream := range streams {
		path := gjson.Escape(stream.Meaning.Original) + ".blob_ref.blob_id"
		for after, met := uint64(0), perRead; met == perRead; {
			met = 0
			_ = s.Read(id, func(store *vault.Store) error {
				return store.ScanLog(stream.Name, after, func(entry recordlog.Entry) bool {
					if !entry.Deleted && !entry.Lost && !gjson.GetBytes(entry.Data, path).Exists() {
						lacking++
					}
					after = entry.Seq
					met++
					return met < perRead
				})
			})
		}
	}
	return lacking
}

// DescribeMissingOriginals says what so many records lack and how to gain it, or is nil for none.
func (s *Service) DescribeMissingOriginals(view View, records int64) *api.MissingOriginals {
	if records == 0 {
		return nil
	}
	subject := humanize.Comma(records) + " records have"
	if records == 1 {
		subject = "1 record has"
	}
	settings, _, _ := s.Settings(view.ID) // without them, the advice is to set what may be set already
	keeps := keepsOriginals(view, settings["attachments"])
	lack := " no original"
	if !keeps && view.Holdings.BlobCount == 0 {
		lack += " and no attachments"
	}
	missing := &api.MissingOriginals{RecordCount: records, Message: subject + lack + ", only the fields that pdpp read, so keep the source."}
	switch source := s.sourceCopy(view.Connection); {
	case source == api.SourceCopyMissing || source == api.SourceCopyNone:
		missing.NextStep = fmt.Sprintf("pdppctl import PATH --into %s", view.ID)
	case !keeps:
		missing.NextStep = fmt.Sprintf("pdppctl connections set %[1]s --set attachments=true && pdppctl connections run %[1]s", view.ID)
	default:
		missing.NextStep = "pdppctl connections run " + view.ID
	}
	return missing
}

// keepsOriginals reads the setting as the connectors do. Mail that has none kept no attachments in an earlier release.
func keepsOriginals(view View, setting string) bool {
	if setting == "" {
		return !slices.ContainsFunc(view.Connector.Streams, func(stream connector.Stream) bool { return stream.Meaning.Kind == connector.KindMessage })
	}
	return slices.Contains([]string{"true", "yes", "1"}, strings.ToLower(setting))
}
