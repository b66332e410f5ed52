package github

import (
	"cmp"
	"context"
	"fmt"
	"iter"
	"slices"
	"strings"

	"pdpp/pkg/connector"
)

const (
	mediaJSON = "application/vnd.github+json"
	// mediaStars adds the time of each star.
	mediaStars = "application/vnd.github.star+json"
)

// list yields every item of a listing. It follows Link headers as given,
// because GitHub pages some listings by number and others by cursor.
func list[T any](ctx context.Context, c *client, stream, first, accept string) iter.Seq2[T, error] {
	return func(yield func(T, error) bool) {
		var count int64
		visited := map[string]bool{}
		for target := first; target != ""; {
			items, next, err := page[T](ctx, c, target, accept)
			visited[target] = true
			if visited[next] {
				err = unexpected("%s links to a page that was read already: check base_url", c.root.Host)
			}
			count += int64(len(items))
			if err == nil {
				err = c.run.Progress(connector.Progress{Stream: stream, Count: count, Message: fmt.Sprintf("read %d %s", count, stream)})
			}
			if err != nil {
				yield(*new(T), err)
				return
			}
			for _, item := range items {
				if !yield(item, nil) {
					return
				}
			}
			target = next
		}
	}
}

// page returns an empty next after the last page.
func page[T any](ctx context.Context, c *client, target, accept string) (items []T, next string, err error) {
	resp, err := c.get(ctx, target, accept, &items)
	if err != nil {
		return nil, "", err
	}
	c.noteHidden(resp.Header.Get("X-GitHub-SSO"))
	if items == nil {
		return nil, "", unexpected("%s answered without a list, unlike GitHub's API: check base_url", c.root)
	}
	for link := range strings.SplitSeq(strings.Join(resp.Header.Values("Link"), ","), "<") {
		address, params, _ := strings.Cut(link, ">")
		if !strings.Contains(strings.ReplaceAll(params, `"`, ""), "rel=next") {
			continue
		}
		resolved, err := resp.Request.URL.Parse(address)
		if err != nil {
			return nil, "", unexpected("%s gave a malformed link to the next page: check base_url", c.root.Host)
		}
		return items, resolved.String(), c.checkOrigin(resolved)
	}
	return items, "", nil
}

// noteHidden reads a header such as "partial-results; organizations=1,2".
func (c *client) noteHidden(sso string) {
	if !strings.HasPrefix(sso, "partial-results") {
		return
	}
	_, list, _ := strings.Cut(sso, "organizations=")
	for id := range strings.SplitSeq(list, ",") {
		if id = cmp.Or(strings.TrimSpace(id), "unnamed"); !slices.Contains(c.hidden, id) {
			c.hidden = append(c.hidden, id)
		}
	}
}
