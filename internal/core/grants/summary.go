package grants

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/tidwall/gjson"

	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/internal/store/recordlog"
	"pdpp/pkg/api"
)

// Summary returns a grant to its owner, with what its terms take in now.
func (s *Service) Summary(ctx context.Context, c caller.Caller, id string) (api.GrantSummary, error) {
	grant, err := s.lookup(c, id)
	if err != nil {
		return api.GrantSummary{}, err
	}
	summary, err := s.summarise(ctx, Draft{Grant: grant, Keys: s.anyKeys(grant)}, nil)
	if err != nil {
		return summary, err
	}
	summary.Grant.Issuer = grant.Issuer.Describe(c)
	err = s.db.View(func(tx *controldb.Tx) error {
		summary.Grant.LastUsedAt, summary.Evidence = lastUse(tx, grant), evidenceOf(tx, id)
		return nil
	})
	return summary, err
}

// Sampled is told of each slice from which records were taken as a sample.
type Sampled func(connectionID, stream string, records int64)

// Foresee says what a draft would show if it were issued now. With sampled it adds some records.
func (s *Service) Foresee(ctx context.Context, d Draft, sampled Sampled) (api.GrantSummary, error) {
	d.startAt(controldb.Now())
	summary, err := s.summarise(ctx, d, sampled)
	summary.Grant.Status, summary.Grant.IssuedAt = "", time.Time{}
	return summary, err
}

// summarise counts through the same slices that the client reads through.
func (s *Service) summarise(ctx context.Context, d Draft, sampled Sampled) (api.GrantSummary, error) {
	grant, keys := d.Grant, d.Keys
	summary := api.GrantSummary{Object: "grant_summary", Grant: describe(grant, keys)}
	var present []controldb.Connection
	err := s.db.View(func(tx *controldb.Tx) error {
		for _, id := range grant.ConnectionIDs {
			named := api.GrantConnection{ConnectionID: id, Status: "deleted"}
			if conn, ok := controldb.Connections.Get(tx, id); ok {
				named.DisplayName, named.Status = conn.DisplayName, string(conn.Status)
				present = append(present, conn)
			}
			summary.Connections = append(summary.Connections, named)
		}
		return nil
	})
	if err != nil {
		return summary, err
	}
	for _, terms := range grant.Streams {
		stream := s.declaration(grant, terms)
		if d.source != nil {
			stream.Stream, _ = d.source.Stream(terms.Name)
		}
		reach := api.GrantReach{Name: terms.Name, HiddenFields: slices.DeleteFunc(append([]string{}, stream.Fields()...), stream.Shows)}
		for _, conn := range present {
			if !terms.Covers(conn.ID) {
				continue
			}
			slice := s.granted(grant, stream, conn, keys)
			tally, err := slice.Tally(ctx)
			if had := len(reach.Sample); err == nil && sampled != nil && tally.Records > 0 && had < sampleRecords {
				err = slice.Scan(ctx, "", "", true, func(e recordlog.Entry) bool {
					reach.Sample = append(reach.Sample, sampleOf(e.Data))
					return len(reach.Sample) < sampleRecords
				})
				sampled(conn.ID, terms.Name, int64(len(reach.Sample)-had))
			}
			if err != nil {
				return summary, err
			}
			reach.RecordCount += tally.Records
			reach.TotalRecords += slice.holding().Records
		}
		summary.Streams = append(summary.Streams, reach)
	}
	return summary, nil
}

// The size of a sample.
const (
	sampleRecords = 3
	sampleFields  = 40
	sampleRunes   = 120
)

func sampleOf(data []byte) (record api.SampleRecord) {
	record.Fields = []api.SampleField{}
	gjson.ParseBytes(data).ForEach(func(name, value gjson.Result) bool {
		text := fmt.Sprintf("%.*s", sampleRunes, value.String())
		if len(text) < len(value.String()) {
			text += "…"
		}
		if text != "" && value.Raw != "[]" {
			record.Fields = append(record.Fields, api.SampleField{Name: name.Str, Text: strings.Join(strings.Fields(text), " ")})
		}
		return len(record.Fields) < sampleFields
	})
	return record
}
