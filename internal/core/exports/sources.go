package exports

import (
	"context"
	"slices"
	"strings"

	"pdpp/internal/core/connections"
	"pdpp/internal/core/grants"
	"pdpp/internal/core/reads"
	"pdpp/internal/domain/exportformat"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/recordlog"
	"pdpp/internal/store/vault"
	"pdpp/pkg/api"
	"pdpp/pkg/connector"
)

// origin is a connection that an export reads.
type origin struct {
	connections.View
	// summary is that of its store before anything was read.
	summary recordlog.Summary
}

// among returns those of the sources that are the connection's.
func (o *origin) among(sources []*source) []*source {
	return slices.DeleteFunc(slices.Clone(sources), func(src *source) bool { return src.origin != o })
}

// source is the selected records of one stream of one connection.
type source struct {
	origin *origin
	stream connector.Stream
	count  int64
	// slice and seqs, which ascend, are set if a query chose the records.
	slice *grants.Slice
	seqs  []uint64
	// census is complete once counted is set.
	census  census
	counted bool
	// lost is what the last walk could not read.
	lost vault.Loss
}

func recordsIn(sources []*source) int64 {
	return total(sources, func(src *source) int64 { return src.count })
}

func total(sources []*source, of func(*source) int64) (sum int64) {
	for _, src := range sources {
		sum += of(src)
	}
	return sum
}

// gather finds the records of a request, whatever its format.
func (s *Service) gather(ctx context.Context, c caller.Caller, req api.ExportRequest) (*Export, error) {
	e := &Export{service: s, ctx: ctx, caller: c, request: req, damaged: map[string]bool{}, absent: map[string]bool{}}
	switch {
	case strings.TrimSpace(req.Query) != "":
		return e, e.gatherMatches()
	case req.Query != "" || req.ConnectionID == "":
		return nil, api.Invalid("q", "Give a query, or a connection alone to export all of it.")
	}
	return e, e.gatherConnection()
}

func (e *Export) originOf(id string) (*origin, error) {
	if i := slices.IndexFunc(e.origins, func(o *origin) bool { return o.ID == id }); i >= 0 {
		return e.origins[i], nil
	}
	view, err := e.service.connections.View(e.caller, id)
	if err != nil {
		return nil, err
	}
	o := &origin{View: view}
	e.origins = append(e.origins, o)
	return o, e.service.connections.Read(id, func(store *vault.Store) error {
		o.summary = store.Summary()
		return nil
	})
}

func (e *Export) gatherConnection() error {
	o, err := e.originOf(e.request.ConnectionID)
	if err != nil {
		return err
	}
	e.DataVersion = connections.DataVersion(o.summary.Version)
	names, err := reads.ChosenStreams(o.Connector, e.request.Stream)
	for _, name := range names {
		stream, _ := o.Connector.Stream(name)
		stream.Name = name
		e.sources = append(e.sources, &source{origin: o, stream: stream, count: o.summary.Streams[name].Records})
	}
	return err
}

// gatherMatches keeps only the matches' sequence numbers, so that they can be read again in the order in which they lie.
func (e *Export) gatherMatches() (err error) {
	var within []string
	if e.request.ConnectionID != "" {
		within = append(within, e.request.ConnectionID)
	}
	e.selection, err = e.service.search.Select(e.ctx, e.caller, e.request.Query, e.request.TimeZone, within...)
	if err != nil {
		return err
	}
	for _, slice := range e.selection.Slices() {
		if e.request.Stream != "" && e.request.Stream != slice.Name {
			continue
		}
		src := &source{stream: slice.Stream.Stream, slice: slice, counted: true}
		err := e.selection.EachIn(e.ctx, slice, func(entry recordlog.Entry) {
			src.seqs = append(src.seqs, entry.Seq)
			src.census.add(e.index.recordOf(entry, src))
		})
		if err != nil {
			return err
		}
		if len(src.seqs) == 0 {
			continue
		}
		if src.origin, err = e.originOf(slice.Connection.ID); err != nil {
			return err
		}
		slices.Sort(src.seqs)
		src.count = int64(len(src.seqs))
		e.sources = append(e.sources, src)
	}
	return nil
}

// takenBy returns the sources that a format has a place for, or why it would be of no use.
func (e *Export) takenBy(format exportformat.Format) ([]*source, error) {
	if e.selection != nil && len(e.sources) == 0 {
		message := "No record matches, so there is nothing to export."
		for _, warning := range e.selection.Warnings() {
			message += " " + warning.Message
		}
		return nil, api.Errorf(api.CodeNotFound, "%s", message)
	}
	taken := slices.DeleteFunc(slices.Clone(e.sources), func(src *source) bool {
		return format.Kind != "" && format.Kind != src.stream.Meaning.Kind
	})
	switch {
	case format.Name == exportformat.CSV:
		return oneStream(taken)
	case format.Name == exportformat.Files && !e.hasAttachments():
		return nil, api.Invalid("format", "pdpp holds no attachment of these records.").Next("To save the records, export them to FILE.zip.")
	case format.Kind != "" && (len(taken) == 0 || recordsIn(taken) == 0 && recordsIn(e.sources) > 0):
		return nil, api.Invalid("format", "The format %s holds only %ss, and these records are not.", format.Name, format.Kind).
			Next("Export them to FILE.zip, which holds records of any kind.")
	}
	return taken, nil
}

func (e *Export) hasAttachments() bool {
	return slices.ContainsFunc(e.sources, func(src *source) bool {
		return src.census.withAttachments > 0 || src.slice == nil && src.origin.summary.BlobCount > 0
	})
}

func oneStream(sources []*source) ([]*source, error) {
	filled := slices.DeleteFunc(slices.Clone(sources), func(src *source) bool { return src.count == 0 })
	var names []string
	for _, src := range filled {
		if !slices.Contains(names, src.stream.Name) {
			names = append(names, src.stream.Name)
		}
	}
	switch {
	case len(names) > 1:
		return nil, api.Invalid("stream", "A CSV file holds one stream, and these records are in %v.", names).Next("Choose one with --stream.")
	case len(filled) == 0:
		return sources[:min(1, len(sources))], nil
	}
	return filled, nil
}
