package batchrevoke

import (
	"context"
	"time"

	"golang.org/x/sync/errgroup"

	"pdpp/internal/base/crashpoint"
	"pdpp/internal/store/controldb"
	"pdpp/pkg/api"
)

// A job keeps at most laneCalls requests open for one auth config, and all jobs
// together at most maxCalls.
const (
	laneCalls = 4
	maxCalls  = 16
)

// pending is a ledger row whose provider has not been asked.
type pending struct {
	key  string
	row  api.JobItem
	conn controldb.Connection
}

// verdict is the provider's part of a row. The zero value leaves the row as it is.
type verdict struct {
	outcome api.ProviderOutcome
	code    api.Code
}

func failed(code api.Code) verdict { return verdict{api.ProviderFailed, code} }

// revokeAtProviders ends the credentials of the job's connections. They are all
// revoked by now, so a grant that only they share is no longer spared.
func (e *execution) revokeAtProviders(ctx context.Context) error {
	byAuthConfig, err := e.pending(ctx)
	if err != nil {
		return err
	}
	lanes, ctx := errgroup.WithContext(ctx)
	for _, rows := range byAuthConfig {
		lanes.Go(func() error {
			var pace lane
			calls, ctx := errgroup.WithContext(ctx)
			calls.SetLimit(laneCalls)
			for _, p := range rows {
				calls.Go(func() error { return e.settle(ctx, &pace, p) })
			}
			return calls.Wait()
		})
	}
	return lanes.Wait()
}

// pending returns, by auth config, the rows that hold a credential and have no
// provider outcome yet. One revoked earlier counts: its token may still be live.
func (e *execution) pending(ctx context.Context) (map[string][]pending, error) {
	var candidates []pending
	var settled int
	err := e.service.db.View(func(tx *controldb.Tx) error {
		for position, row := range tx.Ledger(e.job.ID, "") {
			if row.ProviderOutcome != nil {
				settled++
			} else if row.Outcome == api.OutcomeRevoked || row.Outcome == api.OutcomeAlreadyRevoked {
				if conn, ok := controldb.Connections.Get(tx, row.ConnectionID); ok {
					candidates = append(candidates, pending{controldb.Key(e.job.ID, position), row, conn})
				}
			}
		}
		return nil
	})
	byAuthConfig, total := map[string][]pending{}, settled
	for i := 0; err == nil && i < len(candidates); i++ {
		p := candidates[i]
		// One that cannot be read must end as a failure, and one that was ended and
		// dropped just before a crash with that outcome.
		standing, unreadable := e.service.connections.Provider.Standing(p.conn)
		if standing != nil || unreadable != nil || p.conn.ProviderOutcome != "" {
			byAuthConfig[p.conn.AuthConfigID] = append(byAuthConfig[p.conn.AuthConfigID], p)
			total++
		}
		err = ctx.Err()
	}
	e.begin(api.PhaseProvider, settled, total)
	return byAuthConfig, err
}

// settle asks about one connection and writes the answer into its row.
func (e *execution) settle(ctx context.Context, pace *lane, p pending) error {
	v := e.ask(ctx, pace, p.conn.ID)
	if err := ctx.Err(); err != nil {
		return err // the next daemon asks again
	}
	crashpoint.At("job.after_provider_call")
	defer e.advance(1)
	if v == (verdict{}) {
		return nil
	}
	p.row.ProviderOutcome = &v.outcome
	if v.code != "" {
		p.row.Outcome, p.row.ErrorCode = api.OutcomeFailed, &v.code
	}
	err := e.service.db.Urgent(func(tx *controldb.Tx) error {
		controldb.JobRows.Put(tx, p.key, p.row)
		return nil
	})
	crashpoint.At("job.after_provider_row")
	return err
}

// ask repeats a request only for a provider that said when to.
func (e *execution) ask(ctx context.Context, pace *lane, connectionID string) verdict {
	for {
		if code := pace.await(ctx); code != "" {
			return failed(code)
		}
		select {
		case e.service.calls <- struct{}{}:
		case <-ctx.Done():
			return verdict{}
		}
		v, retryAfter := e.call(ctx, connectionID)
		<-e.service.calls
		pace.note(v.code, retryAfter)
		if retryAfter == 0 {
			return v
		}
	}
}

func (e *execution) call(ctx context.Context, connectionID string) (v verdict, retryAfter time.Duration) {
	conns := e.service.connections
	// Time has passed, and the owner may have deleted or reactivated it. That
	// it may have moved does not matter: the job has already stopped it.
	c := e.job.Caller
	c.ProjectID = ""
	conn, err := conns.Lookup(c, connectionID)
	switch {
	case api.CodeOf(err) == api.CodeConnectionNotFound:
		return verdict{}, 0
	case err != nil:
		return failed(api.CodeOf(err)), 0
	case conn.Status == api.StatusActive:
		return failed(api.CodeNotRevoked), 0
	}
	if _, err := conns.Provider.Standing(conn); err != nil {
		return failed(api.CodeOf(err)), 0
	}
	deadline := time.Now().Add(e.service.providerTimeout)
	ctx, cancel := context.WithDeadline(ctx, deadline)
	defer cancel()
	switch result := conns.Provider.Revoke(ctx, c, conn); {
	case result.ProviderOutcome != api.ProviderFailed:
		return verdict{outcome: result.ProviderOutcome}, 0
	case result.ProviderRetryAfterSeconds > 0:
		return failed(api.CodeRateLimited), time.Duration(result.ProviderRetryAfterSeconds) * time.Second
	case !time.Now().Before(deadline):
		return failed(api.CodeRequestTimeout), 0
	}
	return failed(api.CodeProviderRevokeFailed), 0
}
