// Package github collects an account's repositories, stars and issues.
package github

import (
	"cmp"
	"context"
	_ "embed"
	"errors"
	"fmt"
	"hash/crc32"
	"strings"
	"time"

	"github.com/google/go-github/v93/github"

	"pdpp/pkg/connector"
)

// Manifest describes the connector.
//
//go:embed manifest.json
var Manifest []byte

const (
	streamRepositories = "repositories"
	streamStars        = "stars"
	streamIssues       = "issues"
)

// cursor is the newest time seen in a stream.
type cursor struct {
	Since time.Time `json:"since,omitzero"`
	// Repositories identifies the set of repositories that the issues came from.
	Repositories uint64 `json:"repositories,omitempty,string"`
	// Credential identifies the token, since another may see older items.
	Credential string `json:"credential,omitempty"`
}

func (c *cursor) advance(to *time.Time) {
	if to != nil && to.After(c.Since) {
		c.Since = *to
	}
}

type collector struct {
	*client
	// repositories is a digest of their ids that does not depend on order.
	repositories uint64
}

// Collect fetches every repository, and the stars and issues that are new since the last run.
func Collect(ctx context.Context, run *connector.Run) error { return collect(ctx, run, sleep) }

func collect(ctx context.Context, run *connector.Run, pause func(context.Context, time.Duration) error) error {
	client, err := newClient(run)
	if err != nil {
		return err
	}
	client.pause = pause
	c := &collector{client: client}
	streams := []struct {
		name    string
		collect func(context.Context) error
	}{{streamRepositories, c.collectRepositories}, {streamStars, c.collectStars}, {streamIssues, c.collectIssues}}
	denied := 0
	for _, stream := range streams {
		c.hidden = nil
		err := stream.collect(ctx)
		if err == nil && len(c.hidden) > 0 {
			err = run.Skip(connector.Skip{Stream: stream.name, Reason: "sso_required", Message: fmt.Sprintf(
				"GitHub left out the %s of organisations that require single sign-on (ids %s): authorise the token for them, then run the connection again",
				stream.name, strings.Join(c.hidden, ", "))})
		}
		// A fine-grained token may open some streams and not others.
		if coded, ok := errors.AsType[*connector.Error](err); ok && coded.Code == codeForbidden {
			if denied++; denied < len(streams) {
				err = run.Skip(connector.Skip{Stream: stream.name, Reason: coded.Code, Message: coded.Message})
			}
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (c *collector) collectRepositories(ctx context.Context) error {
	const first = "user/repos?per_page=100&sort=created&direction=asc"
	for item, err := range list[github.Repository](ctx, c.client, streamRepositories, first, mediaJSON) {
		if err != nil {
			return err
		}
		record := newRepository(&item)
		if err := c.record(streamRepositories, record.ID, record); err != nil {
			return err
		}
		c.repositories += uint64(crc32.ChecksumIEEE([]byte(record.ID)))
	}
	return nil
}

// starred also reads the bare repository that comes if the media type is ignored.
type starred struct {
	github.Repository
	StarredAt github.Timestamp   `json:"starred_at"`
	Repo      *github.Repository `json:"repo"`
}

func (c *collector) collectStars(ctx context.Context) error {
	last := c.cursor(streamStars)
	next := last
	const first = "user/starred?per_page=100&sort=created&direction=desc"
	for item, err := range list[starred](ctx, c.client, streamStars, first, mediaStars) {
		if err != nil {
			return err
		}
		record := star{newCard(cmp.Or(item.Repo, &item.Repository)), instant(item.StarredAt)}
		if record.StarredAt != nil && record.StarredAt.Before(last.Since) {
			break
		}
		if err := c.record(streamStars, record.ID, record); err != nil {
			return err
		}
		next.advance(record.StarredAt)
	}
	return c.checkpoint(streamStars, next)
}

// collectIssues goes newest first: an issue that changes meanwhile then moves
// to a page already read, where the next run finds it, and shifts none out of sight.
func (c *collector) collectIssues(ctx context.Context) error {
	first := "issues?per_page=100&filter=all&state=all&sort=updated&direction=desc"
	next := c.cursor(streamIssues)
	if next.Repositories != c.repositories {
		// A repository that has just become visible brings old issues with it.
		next = cursor{Repositories: c.repositories, Credential: c.credential}
	}
	if !next.Since.IsZero() {
		// Times are in whole seconds, so the last one is read again.
		first += "&since=" + next.Since.Add(-time.Second).UTC().Format(time.RFC3339)
	}
	for item, err := range list[github.Issue](ctx, c.client, streamIssues, first, mediaJSON) {
		if err != nil {
			return err
		}
		record := newIssue(&item)
		if err := c.record(streamIssues, record.ID, record); err != nil {
			return err
		}
		next.advance(record.UpdatedAt)
	}
	return c.checkpoint(streamIssues, next)
}

// cursor starts afresh, which is always safe, if the saved one cannot be read or is another token's.
func (c *collector) cursor(stream string) (saved cursor) {
	if c.run.State(stream, &saved) != nil || saved.Credential != c.credential {
		return cursor{Credential: c.credential}
	}
	return saved
}

// checkpoint leaves the cursor where it was after a listing with gaps.
func (c *collector) checkpoint(stream string, next cursor) error {
	if len(c.hidden) > 0 {
		return nil
	}
	return c.run.Checkpoint(stream, next)
}

func (c *collector) record(stream, id string, data any) error {
	if id == "0" {
		return unexpected("%s listed %s without ids, unlike GitHub's API: check base_url", c.root, stream)
	}
	return c.run.Record(stream, id, data)
}
