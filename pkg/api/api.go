// Package api holds the types and error codes that travel between pdppd and
// its clients.
package api

// Version is the protocol version in the PDPP-Version header.
const Version = "2026-04-06"

// Names of headers and cookies.
const (
	HeaderVersion = "PDPP-Version"
	// HeaderStrict, set to 1, asks the daemon to refuse a field of the body that it does not
	// know, rather than ignore it. A daemon that does so sets it in every answer.
	HeaderStrict    = "PDPP-Strict"
	HeaderRequestID = "Request-Id"
	HeaderTraceID   = "PDPP-Reference-Trace-Id"
	HeaderOrgID     = "X-Org-Id"
	HeaderProjectID = "X-Project-Id"
	// HeaderDataVersion carries the DeletePreview.DataVersion at which an export began.
	HeaderDataVersion = "PDPP-Data-Version"
	// TrailerRecordCount ends a complete export.
	TrailerRecordCount = "PDPP-Record-Count"
	SessionCookie      = "pdpp_owner_session"
)

// List is one page of results. Object is "list".
type List[T any] struct {
	Object     string `json:"object"`
	Data       []T    `json:"data"`
	HasMore    bool   `json:"has_more"`
	NextCursor string `json:"next_cursor,omitempty"`
	// Warnings name what had to be left out.
	Warnings []Warning `json:"warnings,omitempty"`
}

// NewList returns a page that is the last one if nextCursor is empty.
func NewList[T any](data []T, nextCursor string) List[T] {
	if data == nil {
		data = []T{}
	}
	return List[T]{Object: "list", Data: data, HasMore: nextCursor != "", NextCursor: nextCursor}
}

// Page selects part of a list. A zero Limit means the route's default.
type Page struct {
	Limit  int    `json:"-" query:"limit"`
	Cursor string `json:"-" query:"cursor"`
}

// Health is the answer of GET /healthz, which needs no credential.
type Health struct {
	Status  string `json:"status"`
	Version string `json:"version"`
}
