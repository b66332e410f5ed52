package httpapi

import (
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"pdpp/internal/base/lazyre"
	"pdpp/internal/core/ingest"
	"pdpp/internal/core/reads"
	"pdpp/internal/core/search"
	"pdpp/internal/serve/httpapi/queryparams"
	"pdpp/pkg/api"
)

const (
	readers    = OwnerKeys | GrantToken
	recordPath = "streams/{stream}/records/{id...}"
)

// ReadRoutes is PDPP Core's read API, and search.
func ReadRoutes(service *reads.Service, searcher *search.Service) []Route {
	return []Route{{
		Name: "list_streams", Method: http.MethodGet, Path: "streams", Surface: Shared, Allow: readers,
		Summary: "List what the caller can read, a row for each stream of each connection.",
		Handler: JSON(func(r *Request, source api.Source) (api.List[api.Stream], error) {
			return service.Streams(r.Context(), r.Caller, source)
		}),
	}, {
		Name: "get_schema", Method: http.MethodGet, Path: "schema", Surface: Shared, Allow: readers,
		Summary: "List the streams and fields that the caller can read.",
		Handler: JSON(func(r *Request, query reads.SchemaQuery) (reads.Schema, error) {
			schema, err := service.Schema(r.Context(), r.Caller, query)
			switch api.CodeOf(err) {
			case api.CodeNotFound, api.CodeConnectionNotFound, api.CodeStreamNotGranted:
				err = nil // here the parameters are filters
			case api.CodeInsufficientScope:
				if query.ConnectorID == "" {
					err = nil
				}
			}
			return schema, err
		}),
	}, {
		Name: "list_readable_connectors", Method: http.MethodGet, Path: "connectors", Surface: BearerOnly, Allow: readers,
		Summary: "List the connectors that the caller can read, each with its streams.",
		Handler: JSON(func(r *Request, _ None) (api.List[reads.Connector[reads.StreamSummary]], error) {
			return service.Connectors(r.Context(), r.Caller)
		}),
	}, {
		Name: "get_stream", Method: http.MethodGet, Path: "streams/{stream}", Surface: Shared, Allow: readers,
		Summary: "Show a stream as its connector declares it.",
		Handler: JSON(func(r *Request, source api.Source) (reads.Metadata, error) {
			return service.Metadata(r.Caller, r.Param("stream"), source)
		}),
	}, {
		Name: "query_records", Method: http.MethodGet, Path: "streams/{stream}/records", Surface: Shared, Allow: readers,
		Audit:   reads.Refused(reads.OpQuery),
		Summary: "Page through a stream, or its changes, over all the caller's connections. Owners may add filter[FIELD][OP] and expand[].",
		Handler: Raw[api.RecordQuery, api.RecordPage](func(r *Request) error { return queryRecords(r, service) }),
	}, {
		Name: "list_occurrences", Method: http.MethodGet, Path: "streams/{stream}/occurrences", Surface: Shared,
		Audit:   reads.Refused(reads.OpOccurrences),
		Summary: "List the events that start between since and until, a series once for each time that it takes place.",
		Handler: JSON(func(r *Request, query api.OccurrenceQuery) (api.List[api.Occurrence], error) {
			return service.Occurrences(r.Context(), r.Caller, r.Param("stream"), query)
		}),
	}, {
		Name: "get_record", Method: http.MethodGet, Path: recordPath, Surface: Shared, Allow: readers,
		Audit:   reads.Refused(reads.OpGet),
		Summary: "Show the one record with that key.",
		Handler: Raw[api.RecordSelector, api.Record](func(r *Request) error { return getRecord(r, service) }),
	}, {
		Name: "get_field_window", Method: http.MethodGet, Path: "streams/{stream}/records/{id}/field-window", Surface: Shared, Allow: readers,
		Audit:   reads.Refused(reads.OpGet),
		Summary: "Read part of a long text field, from an offset or around some words.",
		Handler: JSON(func(r *Request, query reads.WindowQuery) (reads.FieldWindow, error) {
			return service.Window(r.Context(), r.Caller, r.Param("stream"), r.Param("id"), query)
		}),
	}, {
		Name: "delete_record", Method: http.MethodDelete, Path: recordPath, Surface: Shared, Audit: ingest.Rejected(ingest.OpDelete),
		Summary: "Remove the one record with that key, leaving a tombstone.",
		Handler: JSON(func(r *Request, opts api.RecordDeleteOptions) (None, error) {
			if opts.ConfirmID != nil && *opts.ConfirmID != r.Param("id") {
				r.ConnectionID = opts.ConnectionID
				return None{}, api.Errorf(api.CodeConfirmationMismatch, "The confirmation is not the record's key, so nothing was changed.").Next("Repeat the request with the exact key.")
			}
			return None{}, service.Delete(r.Caller, r.Param("stream"), r.Param("id"), opts.Source)
		}),
	}, {
		Name: "get_blob", Method: http.MethodGet, Path: "blobs/{blob_id}", Surface: Shared, Allow: readers,
		Audit:   reads.Refused(reads.OpBlob),
		Summary: "Download a blob, or a range of it. A grant must show a record that refers to it.",
		Handler: Download(mediaBytes, func(r *Request, _ None) error {
			blob, err := service.OpenBlob(r.Caller, r.Param("blob_id"))
			if err == nil {
				r.nameDownload(service.BlobName(r.Caller, blob.Connection.ID, blob.BlobID))
			}
			return r.SendBlob(blob.Blob, blob.Content, err)
		}),
	}, {
		Name: "search_records", Method: http.MethodGet, Path: "search", Surface: Shared, Allow: readers,
		Audit:   reads.Refused(reads.OpSearch),
		Summary: "Find the records that hold every word of q, newest first. syntax=query and order=relevance opt in to operators and ranking.",
		Handler: JSON(func(r *Request, query searchQuery) (api.SearchPage, error) {
			query.Streams = append(query.Streams, query.BareStreams...)
			return searcher.Search(r.Context(), r.Caller, query.SearchRequest)
		}),
	}}
}

// searchQuery also takes streams[] as other PDPP clients spell it.
type searchQuery struct {
	api.SearchRequest
	BareStreams []string `json:"-" query:"streams" doc:"The same as streams[]."`
}

func queryRecords(r *Request, service *reads.Service) error {
	values, err := r.queryValues()
	if err != nil {
		return err
	}
	query := reads.Query{Stream: r.Param("stream")}
	rest := maps.Clone(values)
	query.Filters = takeFilters(rest)
	if query.Expand, err = takeExpansions(rest); err != nil {
		return err
	}
	if err := queryparams.Decode(rest, &query.RecordQuery); err != nil {
		return err
	}
	page, err := service.Records(r.Context(), r.Caller, query)
	if err != nil {
		return err
	}
	page.URL, page.Links.Self = r.HTTP.URL.EscapedPath(), r.HTTP.URL.RequestURI()
	if page.HasMore {
		values.Set("cursor", page.NextCursor)
		values.Del("changes_since") // the cursor holds it
		page.Links.Next = new(page.URL + "?" + values.Encode())
	}
	return r.Reply(page)
}

func getRecord(r *Request, service *reads.Service) error {
	values, err := r.queryValues()
	if err != nil {
		return err
	}
	var sel api.RecordSelector
	if sel.Expand, err = takeExpansions(values); err != nil {
		return err
	}
	if err := queryparams.Decode(values, &sel); err != nil {
		return err
	}
	record, err := service.Record(r.Context(), r.Caller, r.Param("stream"), r.Param("id"), sel)
	if err != nil {
		return err
	}
	return r.Reply(record)
}

func (r *Request) queryValues() (url.Values, error) {
	values, err := url.ParseQuery(r.HTTP.URL.RawQuery)
	if err != nil {
		return nil, api.Invalid("", "The query string is not percent-encoded properly.")
	}
	return values, nil
}

var filterParam = lazyre.New(`^filter\[([^\[\]]+)\](?:\[([^\[\]]+)\])?$`)

// takeFilters removes filter[FIELD] and filter[FIELD][OP] from values.
func takeFilters(values url.Values) (filters []api.Filter) {
	for _, name := range slices.Sorted(maps.Keys(values)) {
		if parts := filterParam().FindStringSubmatch(name); parts != nil {
			for _, value := range values[name] {
				filters = append(filters, api.Filter{Field: parts[1], Op: parts[2], Value: value})
			}
			delete(values, name)
		}
	}
	return filters
}

// takeExpansions removes expand[] and each matching expand_limit[NAME] from values.
func takeExpansions(values url.Values) (expansions []api.Expansion, err error) {
	names := slices.Concat(values["expand[]"], values["expand"])
	values.Del("expand[]")
	values.Del("expand")
	for _, name := range slices.Compact(slices.Sorted(slices.Values(names))) {
		expansion, param := api.Expansion{Name: name}, "expand_limit["+name+"]"
		if values.Has(param) {
			if expansion.Limit, err = strconv.Atoi(strings.Join(values[param], ",")); err != nil || expansion.Limit < 1 {
				return nil, api.Invalid("expand_limit", "An expand_limit must be one whole number above zero.")
			}
			values.Del(param)
		}
		expansions = append(expansions, expansion)
	}
	return expansions, nil
}
