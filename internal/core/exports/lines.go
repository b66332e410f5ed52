package exports

import (
	"io"
	"time"

	"github.com/tidwall/gjson"
)

// writeLines writes what an ingest reads, with the data exactly as stored.
// The lines of a search also name their connections.
func (e *Export) writeLines(w io.Writer, sources []*source) error {
	var line []byte
	return e.each(sources, func(r record) error {
		line = gjson.AppendJSONString(append(line[:0], `{"stream":`...), r.source.stream.Name)
		line = gjson.AppendJSONString(append(line, `,"key":`...), r.Key)
		if e.selection != nil {
			line = gjson.AppendJSONString(append(line, `,"connection_id":`...), r.source.origin.ID)
		}
		line = r.EmittedAt.AppendFormat(append(line, `,"emitted_at":"`...), time.RFC3339Nano)
		line = append(append(append(line, `","data":`...), r.Data...), "}\n"...)
		e.report.RecordCount++
		_, err := w.Write(line)
		return err
	})
}
