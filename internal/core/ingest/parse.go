// Package ingest takes records and blobs in, from a request or a run, and deletes single records.
package ingest

import (
	"bytes"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/tidwall/gjson"

	"pdpp/internal/base/jsonscan"
	"pdpp/internal/store/jsonfield"
	"pdpp/internal/store/recordlog"
	"pdpp/pkg/connector"
)

// The limits on one record.
const (
	MaxRecordBytes = 16 << 20
	MaxKeyBytes    = 4 << 10
	MaxDepth       = 256
)

// The codes of a rejected record.
const (
	RejectMalformed = "malformed_ndjson"
	RejectIdentity  = "invalid_record_identity"
	RejectInvalid   = "invalid_record"
	RejectTooLarge  = "record_too_large"
)

// Rejection is why a line was not stored. It never quotes the line.
type Rejection struct {
	Code    string
	Message string
}

func reject(code, format string, args ...any) *Rejection {
	return &Rejection{Code: code, Message: fmt.Sprintf(format, args...)}
}

var tooLarge = reject(RejectTooLarge, "The line is longer than %d MiB; upload large content as a blob.", MaxRecordBytes>>20)

// Parse turns one line of {key, data, emitted_at?, op?} into a change. The
// change's data is part of line.
func Parse(stream *connector.Stream, line []byte, now time.Time) (recordlog.Change, *Rejection) {
	switch {
	case len(line) > MaxRecordBytes:
		return recordlog.Change{}, tooLarge
	case TooDeep(line):
		return recordlog.Change{}, reject(RejectTooLarge, "The JSON nests deeper than %d levels.", MaxDepth)
	case !utf8.Valid(line):
		return recordlog.Change{}, reject(RejectMalformed, "The line is not UTF-8; save the file as UTF-8.")
	}
	e, isObject := splitEnvelope(line)
	if !isObject && !gjson.ValidBytes(line) {
		return recordlog.Change{}, reject(RejectMalformed, "The line is not JSON; write one whole object on each line.")
	}
	change := recordlog.Change{Stream: stream.Name, EmittedAt: now, Delete: e.op.Str == "delete", TimeField: stream.ConsentTimeField}
	switch {
	case e.op.Type != gjson.Null && !change.Delete && e.op.Str != "upsert":
		return change, reject(RejectInvalid, `"op" must be "upsert" or "delete".`)
	case e.stream.Type != gjson.Null && e.stream.Str != stream.Name:
		return change, reject(RejectInvalid, `The line's "stream" is not %s.`, stream.Name)
	case !change.Delete && !bytes.HasPrefix(e.data, []byte("{")):
		return change, reject(RejectInvalid, `The line needs a "data" object, as in {"key":"a","data":{"id":"a"}}.`)
	}
	if e.emittedAt.Type != gjson.Null {
		var ok bool
		if change.EmittedAt, ok = jsonfield.ParseInstant(e.emittedAt.Str); !ok || change.EmittedAt.UTC().Year() > 9999 || change.EmittedAt.UTC().Year() < 0 {
			return change, reject(RejectInvalid, `"emitted_at" must be an RFC 3339 time.`)
		}
	}
	var rejection *Rejection
	if change.Key, rejection = canonicalKey(stream, e.key, e.data, change.Delete); rejection != nil || change.Delete {
		return change, rejection
	}
	change.Data = e.data
	// A valid document has a carriage return only as spacing, which would split an exported line.
	if bytes.IndexByte(change.Data, '\r') >= 0 {
		change.Data = bytes.ReplaceAll(change.Data, []byte("\r"), nil)
	}
	change.Order = jsonfield.OrderValue(jsonfield.Get(change.Data, stream.CursorField))
	return change, nil
}

type envelope struct {
	key, op, stream, emittedAt gjson.Result
	// data is part of the line.
	data []byte
}

func splitEnvelope(line []byte) (e envelope, isObject bool) {
	err := jsonscan.Each(line, func(name, value []byte) {
		switch string(name) {
		case "key":
			e.key = jsonfield.Value(value)
		case "data":
			e.data = value
		case "op":
			e.op = jsonfield.Value(value)
		case "stream":
			e.stream = jsonfield.Value(value)
		case "emitted_at":
			e.emittedAt = jsonfield.Value(value)
		}
	})
	return e, err == nil
}

// canonicalKey returns the key as it is stored: the text itself, or for a
// compound key a JSON array of strings. It must agree with the data.
func canonicalKey(stream *connector.Stream, key gjson.Result, data []byte, deleting bool) (string, *Rejection) {
	names := stream.PrimaryKey
	if len(names) > 1 && strings.HasPrefix(key.Str, "[") && !TooDeep([]byte(key.Str)) && gjson.Valid(key.Str) {
		key = gjson.Parse(key.Str) // already canonical, as an export writes it
	}
	parts, given := make([]string, 0, 2), []gjson.Result{key}
	if key.Type != gjson.String {
		given = key.Array()
	}
	for _, part := range given {
		if part.Type == gjson.Null || part.Type == gjson.JSON {
			return "", reject(RejectIdentity, `"key" must be a string, a number or an array of these.`)
		}
		parts = append(parts, scalarText(part))
	}
	if len(parts) == 0 || len(parts) == 1 && parts[0] == "" || len(names) > 0 && len(parts) > len(names) {
		return "", reject(RejectIdentity, `The line needs a "key" that is the record's primary key %v.`, names)
	}
	for i, name := range names {
		value := jsonfield.Get(data, name)
		switch {
		case value.Type == gjson.Null:
		case i == len(parts) && !deleting:
			// Some connectors send only the first part, and their records would overwrite each other.
			parts = append(parts, scalarText(value))
		case i < len(parts) && parts[i] != scalarText(value):
			return "", reject(RejectIdentity, `"key" differs from the field %q in "data".`, name)
		}
	}
	canonical := joinKey(parts)
	if len(canonical) > MaxKeyBytes {
		return "", reject(RejectTooLarge, "The key is longer than %d bytes.", MaxKeyBytes)
	}
	return canonical, nil
}

func scalarText(value gjson.Result) string {
	if value.Type == gjson.String {
		return value.Str
	}
	return value.Raw
}

func joinKey(parts []string) string {
	if len(parts) == 1 {
		return parts[0]
	}
	var out bytes.Buffer
	encoder := json.NewEncoder(&out)
	encoder.SetEscapeHTML(false)
	_ = encoder.Encode(slices.Clone(parts)) // strings cannot fail; the copy keeps parts off the heap
	return strings.TrimSuffix(out.String(), "\n")
}

// TooDeep reports whether JSON text nests past MaxDepth. It comes before any
// parser, which would recurse that deep.
func TooDeep(text []byte) bool {
	if bytes.Count(text, []byte("{"))+bytes.Count(text, []byte("[")) <= MaxDepth {
		return false
	}
	depth, quoted := 0, false
	for i := 0; i < len(text); i++ {
		switch c := text[i]; {
		case c == '"':
			quoted = !quoted
		case quoted && c == '\\':
			i++
		case quoted:
		case c == '{' || c == '[':
			if depth++; depth > MaxDepth {
				return true
			}
		case c == '}' || c == ']':
			depth--
		}
	}
	return false
}
