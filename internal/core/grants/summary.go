package grants

import (
	"context"
	"slices"

	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/pkg/api"
)

// Summary returns a grant to its owner, with what its terms take in now.
func (s *Service) Summary(ctx context.Context, c caller.Caller, id string) (api.GrantSummary, error) {
	grant, err := s.lookup(c, id)
	if err != nil {
		return api.GrantSummary{}, err
	}
	summary, err := s.summarise(ctx, grant, s.anyKeys(grant))
	summary.Grant.Issuer = grant.Issuer.Describe(c)
	return summary, err
}

// summarise counts through the same slices that the client reads through.
func (s *Service) summarise(ctx context.Context, grant controldb.Grant, keys recordKeys) (api.GrantSummary, error) {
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
		reach := api.GrantReach{Name: terms.Name, HiddenFields: slices.DeleteFunc(append([]string{}, stream.Fields()...), stream.Shows)}
		for _, conn := range present {
			slice := s.granted(grant, stream, conn, keys)
			tally, err := slice.Tally(ctx)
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
