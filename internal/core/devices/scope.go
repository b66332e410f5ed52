package devices

import (
	"cmp"
	"path"
	"slices"
	"strings"
	"time"

	"pdpp/internal/store/vault"
	"pdpp/pkg/api"
)

// ScopeDoc holds what a connection's collector was asked to keep to, if anything.
const ScopeDoc vault.Doc[*api.CollectionScope] = "collector/scope"

// ParseSince reads the start of a scope.
func ParseSince(text string) (time.Time, error) {
	for _, layout := range []string{time.RFC3339, time.DateOnly} {
		if since, err := time.Parse(layout, text); err == nil {
			return since, nil
		}
	}
	return time.Time{}, api.Invalid("collection_scope.since", "Write since as 2026-01-31 or 2026-01-31T09:00:00Z.")
}

// Narrow returns the owner's scope with what a collector asks for laid over it.
// Either may be nil. A collector cannot widen the owner's.
func Narrow(owners, asked *api.CollectionScope) (*api.CollectionScope, error) {
	if asked == nil || asked.Since == "" && len(asked.SourceRoots) == 0 {
		return owners, nil
	}
	scope := *cmp.Or(owners, &api.CollectionScope{})
	if asked.Since != "" {
		since, err := ParseSince(asked.Since)
		if err != nil {
			return nil, err
		}
		if limit, err := ParseSince(scope.Since); err == nil && since.Before(limit) {
			return nil, api.Invalid("collection_scope.since", "The owner's scope begins at %s, and a collector may only narrow it.", scope.Since)
		}
		scope.Since = asked.Since
	}
	for _, root := range asked.SourceRoots {
		holds := func(outer string) bool {
			return strings.HasPrefix(path.Clean(root)+"/", strings.TrimSuffix(path.Clean(outer), "/")+"/")
		}
		if len(scope.SourceRoots) > 0 && !slices.ContainsFunc(scope.SourceRoots, holds) {
			return nil, api.Invalid("collection_scope.source_roots", "A root lies outside the owner's scope, which a collector may only narrow.")
		}
	}
	if len(asked.SourceRoots) > 0 {
		scope.SourceRoots = asked.SourceRoots
	}
	return &scope, nil
}
