package erase

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/dustin/go-humanize"
	"github.com/dustin/go-humanize/english"

	"pdpp/internal/core/grants"
	"pdpp/internal/core/reads"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/internal/store/vault"
	"pdpp/pkg/api"
)

// Preview returns the plan that Erase would carry out now.
func (s *Service) Preview(ctx context.Context, c caller.Caller, req api.EraseRequest) (api.ErasePlan, error) {
	o, err := s.check(c, req)
	if err != nil {
		return api.ErasePlan{}, err
	}
	seen := newSurvey(o.filter.Zone())
	p, err := s.plan(ctx, o, seen.add)
	if err != nil {
		return api.ErasePlan{}, err
	}
	out := api.ErasePlan{
		PlanID: p.id, RecordCount: p.count, Connections: []api.ErasePart{}, EarliestAt: seen.earliest, LatestAt: seen.latest,
		Parties: seen.commonest(), Sample: seen.results(p.selection), Grants: s.grantsOf(p),
		UnjudgedCount: p.selection.Unjudged(), Warnings: append(seen.warnings(), p.selection.Warnings()...), Refusal: s.keysRefusal(p),
	}
	for _, part := range p.hit {
		out.Connections = append(out.Connections, part.describe())
	}
	out.NotReached = s.notReached(p)
	if o.isRule() {
		expected, err := s.forecast(ctx, p)
		if err != nil {
			return api.ErasePlan{}, err
		}
		out.Rule = describeRule(p, expected)
	}
	err = s.db.View(func(tx *controldb.Tx) error {
		out.Refusal = cmp.Or(out.Refusal, runRefusal(tx, p))
		return nil
	})
	var shown reads.Disclosure
	for _, result := range out.Sample {
		shown.Add(result.ConnectionID, result.Stream, 1)
	}
	return out, cmp.Or(err, s.reads.Disclose(c, reads.OpSearch, "", shown))
}

func describeRule(p *plan, expected outlook) string {
	where := "every connection, new ones too"
	if len(p.connectionIDs) > 0 {
		where = strings.Join(p.connectionIDs, ", ")
	}
	words := "This query goes on applying to " + where + ", with nobody watching: whatever matches is never stored."
	if p.filter.DependsOnTime() {
		words += fmt.Sprintf(" Each day it also erases what has come of age, which will be %s in the next week. A pass that would erase more than %s waits for you.",
			records(expected.week), humanize.Comma(expected.limit))
	}
	return words
}

func records(count int64) string {
	return humanize.Comma(count) + " " + english.PluralWord(int(min(count, 2)), "record", "")
}

// grantsOf returns the grants that could read some of a plan's records.
func (s *Service) grantsOf(p *plan) []api.GrantRef {
	refs := []api.GrantRef{}
	_ = s.db.View(func(tx *controldb.Tx) error { // a damaged control store fails whatever comes next
		for _, part := range p.hit {
			refs = append(refs, grants.Covering(tx, part.conn.ID, func(stream string) bool { return part.records.Streams[stream] != nil })...)
		}
		return nil
	})
	// Of a grant that spans connections, the entry that was read from is kept.
	slices.SortStableFunc(refs, func(a, b api.GrantRef) int {
		return cmp.Or(strings.Compare(a.GrantID, b.GrantID), lastRead(b).Compare(lastRead(a)))
	})
	return slices.CompactFunc(refs, func(a, b api.GrantRef) bool { return a.GrantID == b.GrantID })
}

func lastRead(grant api.GrantRef) time.Time { return *cmp.Or(grant.LastReadAt, &time.Time{}) }

// notReached says what holds a plan's records beside their stores.
func (s *Service) notReached(p *plan) []api.Warning {
	held := []api.Warning{}
	add := func(code, format string, args ...any) {
		held = append(held, api.Warning{Code: code, Message: fmt.Sprintf(format, args...)})
	}
	if len(p.hit) == 0 {
		return held
	}
	var sourced, traced []string
	var plainBackups int
	for _, part := range p.hit {
		copies := s.connections.Copies(part.conn)
		plainBackups = max(plainBackups, copies.PlainBackupCount)
		if copies.SourceCopy != api.SourceCopyMissing {
			sourced = append(sourced, part.conn.DisplayName)
		}
		if s.hasTraces(part.conn.ID) || len(copies.LinkedPaths) > 0 {
			traced = append(traced, part.conn.DisplayName)
		}
	}
	if len(sourced) > 0 {
		add(api.HeldBySource, "The source of %s: your own files, or the account at its provider.", reads.Listed(sourced, "and"))
	}
	if plainBackups > 0 {
		add(api.HeldByBackup, "%s made without a keyring.", english.Plural(plainBackups, "backup", ""))
	}
	for _, path := range s.Hooks.Keyrings(p.hitIDs()) {
		if !p.caller.Host {
			add(api.HeldByKeyring, "Backups made with a keyring, until the daemon's own user makes one with --forget-erased.")
			break
		}
		add(api.HeldByKeyring, "Backups made with the keyring %s, until you make one with --forget-erased.", path)
	}
	add(api.HeldByExport, "Any export that you have made, and any other copy of this home.")
	for _, grant := range s.grantsOf(p) {
		if grant.LastReadAt != nil {
			add(api.HeldByApp, "Whatever %s (%s) has kept of what it read.", grant.ClientName, grant.GrantID)
		}
	}
	if len(traced) > 0 {
		add(api.HeldByConnectorFiles, "The connector's own files or checkpoints in %s, which may hold traces such as ids. Only deleting the connection erases those.", reads.Listed(traced, "and"))
	}
	return held
}

func (s *Service) hasTraces(id string) (found bool) {
	_ = s.connections.Read(id, func(store *vault.Store) error { // the plan names a store that cannot be read
		found = slices.ContainsFunc(s.Hooks.Traces, func(has func(*vault.Store) bool) bool { return has(store) })
		return nil
	})
	return found || s.connections.HasOwnFiles(id)
}
