package controldb

import (
	"encoding/base64"
	"iter"
	"strings"

	"pdpp/pkg/api"
)

// MaxPage is the most rows that a page with a limit holds.
const MaxPage = 1000

// cursorMark tells our cursors from other text that happens to be base64.
const cursorMark = "k:"

// Page cuts one page from a scan. scan resumes after a key; keep, which may be
// nil, filters the rows. A defaultLimit of 0 means all of them.
func Page[T any](page api.Page, defaultLimit int, scan func(after string) iter.Seq2[string, T], keep func(T) bool) (rows []T, nextCursor string, err error) {
	decoded, err := base64.RawURLEncoding.DecodeString(page.Cursor)
	after, marked := strings.CutPrefix(string(decoded), cursorMark)
	if page.Cursor != "" && (err != nil || !marked) {
		return nil, "", BadCursor()
	}
	limit := defaultLimit
	if page.Limit > 0 {
		limit = min(page.Limit, MaxPage)
	}
	var last string
	for key, row := range scan(after) {
		if keep != nil && !keep(row) {
			continue
		}
		if limit > 0 && len(rows) == limit {
			return rows, base64.RawURLEncoding.EncodeToString([]byte(cursorMark + last)), nil
		}
		rows, last = append(rows, row), key
	}
	return rows, "", nil
}

// BadCursor is the refusal of a cursor that a list did not issue.
func BadCursor() *api.Error {
	e := api.Errorf(api.CodeInvalidCursor, "The cursor is not one that this list issued.").Next("Ask for the first page again, without a cursor.")
	e.Param = "cursor"
	return e
}
