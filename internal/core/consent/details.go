package consent

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"slices"
	"strings"

	"github.com/tidwall/gjson"

	"pdpp/internal/core/grants"
	"pdpp/internal/core/registry"
	"pdpp/internal/store/controldb"
	"pdpp/pkg/api"
)

// The limits on authorization_details.
const (
	MaxEntries   = 32
	maxClaims    = 20
	maxTextBytes = 1000
)

// Entry is one entry of authorization_details, as a client writes it (RFC 9396).
type Entry struct {
	Type               string         `json:"type"`
	Source             *Source        `json:"source"`
	PurposeCode        string         `json:"purpose_code"`
	PurposeDescription string         `json:"purpose_description"`
	AccessMode         api.AccessMode `json:"access_mode"`
	SelectionPreset    string         `json:"selection_preset"`
	Streams            []AskedStream  `json:"streams"`
	Retention          *api.Retention `json:"retention"`
	Claims             struct {
		Commitments []string `json:"commitments"`
	} `json:"client_claims"`
}

// Source names a connector by its URI. Kind may be left out.
type Source struct {
	ID   string `json:"id"`
	Kind string `json:"kind"`
}

// AskedStream is a stream as a client asks for it.
type AskedStream struct {
	api.StreamRequest
	Necessity   string   `json:"necessity"`
	InstanceIDs []string `json:"instance_ids"`
}

// ask is an entry that has been checked, with its wildcard, preset and views resolved.
type ask struct {
	Entry
	source  *registry.Connector
	streams []askedStream
}

type askedStream struct {
	// terms is the most that may be granted.
	terms     controldb.GrantStream
	resources []string
	// instances is nil if the owner picks the connections.
	instances []string
	optional  bool
}

func fault(format string, args ...any) *api.Error {
	refusal := refuse(api.OAuthInvalidDetails, format, args...)
	refusal.Param = "authorization_details"
	return refusal
}

// readDetails returns nil for a request that has none.
func (s *Service) readDetails(text []byte, sources []*registry.Connector) (asks []ask, err error) {
	if len(text) == 0 {
		return nil, nil
	}
	list := gjson.ParseBytes(text)
	if !json.Valid(text) || !list.IsArray() || len(list.Array()) > MaxEntries {
		return nil, fault("authorization_details must be a JSON array of 1 to %d entries.", MaxEntries)
	}
	var entries []Entry
	if err := decodeStrictly(text, &entries); err != nil {
		return nil, err
	}
	if err := checkShape(list, "authorization_details"); err != nil {
		return nil, err
	}
	for _, entry := range entries {
		resolved, err := resolve(entry, sources)
		if err == nil {
			err = s.checkInstances(resolved)
		}
		switch {
		case err != nil:
			return nil, err
		case entry.AccessMode != entries[0].AccessMode:
			return nil, fault("All entries must have one access_mode.")
		case len(entries) > 1 && entry.PurposeCode == api.PurposeAITraining:
			return nil, fault("The purpose ai_training must be asked for by itself, in a request of one entry.")
		}
		asks = append(asks, resolved)
	}
	return asks, nil
}

// decodeStrictly refuses unknown members: ignoring a misspelt limit would ask for more than was meant.
func decodeStrictly(text []byte, into any) error {
	decoder := json.NewDecoder(bytes.NewReader(text))
	decoder.DisallowUnknownFields()
	err := decoder.Decode(into)
	if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		return fault("%s cannot be a JSON %.6s.", cmp.Or(wrong.Field, "An entry"), wrong.Value)
	} else if err == nil {
		return nil
	}
	if name, unknown := strings.CutPrefix(err.Error(), "json: unknown field "); unknown {
		return fault("There is no member %.40s.", name)
	}
	return fault("The bounds of a time_range are written as in 2026-01-31T09:00:00Z.")
}

// checkShape refuses, at every level, what is null, empty, repeated or spelt with capitals.
func checkShape(value gjson.Result, name string) (err error) {
	if value.Type == gjson.Null || value.Type == gjson.String && strings.TrimSpace(value.Str) == "" {
		return fault("%s is empty; leave it out or give it a value.", name)
	}
	if value.Type != gjson.JSON {
		return nil
	}
	seen := map[string]bool{}
	value.ForEach(func(key, member gjson.Result) bool {
		identity, inner := member.String(), name
		if value.IsObject() {
			identity, inner = key.Str, key.Str
		}
		switch {
		case seen[identity]:
			err = fault("%s has the same thing twice.", name)
		case strings.Trim(inner, "abcdefghijklmnopqrstuvwxyz_") != "":
			err = fault("There is no member %.40q.", inner)
		default:
			err = checkShape(member, inner)
		}
		seen[identity] = true
		return err == nil
	})
	if len(seen) == 0 {
		return fault("%s is empty; leave it out or give it a value.", name)
	}
	return err
}

func (e Entry) check() error {
	tooLong := func(text string) bool { return len(text) > maxTextBytes }
	switch {
	case e.Type != api.DataAccessType:
		return fault("The type must be %s.", api.DataAccessType)
	case e.Source == nil || !grants.AbsoluteURI(e.Source.ID):
		return fault("source.id must be a source's absolute URI, such as urn:pdpp:connector:mbox.")
	case e.Source.Kind != "" && e.Source.Kind != "connector":
		return fault("source.kind must be connector.")
	case !grants.AbsoluteURI(e.PurposeCode):
		return fault("purpose_code must be an absolute URI, such as %spersonalization.", purposeRoot)
	case e.AccessMode != api.AccessContinuous && e.AccessMode != api.AccessSingleUse:
		return fault("access_mode must be %s or %s.", api.AccessContinuous, api.AccessSingleUse)
	case (e.Streams == nil) == (e.SelectionPreset == ""):
		return fault("Give either streams or selection_preset.")
	case e.Retention != nil && (spellDuration(e.Retention.MaxDuration) == "" || onExpiry[e.Retention.OnExpiry] == ""):
		return fault("retention needs max_duration, such as P30D, and on_expiry, which is delete or anonymize.")
	case tooLong(e.PurposeCode) || tooLong(e.PurposeDescription) || slices.ContainsFunc(e.Claims.Commitments, tooLong) || len(e.Claims.Commitments) > maxClaims:
		return fault("A purpose or a commitment is at most %d bytes long, and there are %d commitments at most.", maxTextBytes, maxClaims)
	}
	return nil
}

func resolve(entry Entry, sources []*registry.Connector) (resolved ask, err error) {
	if err := entry.check(); err != nil {
		return resolved, err
	}
	i := slices.IndexFunc(sources, func(source *registry.Connector) bool {
		return slices.Contains([]string{source.URI, source.ID, "urn:pdpp:connector:" + source.Key}, entry.Source.ID)
	})
	if i < 0 {
		return resolved, fault("There is no such source; pdpp_sources_supported in the server's metadata lists the built-in ones.")
	}
	resolved = ask{Entry: entry, source: sources[i]}
	streams := entry.Streams
	if entry.SelectionPreset != "" {
		if streams, err = presetStreams(resolved.source, entry.SelectionPreset); err != nil {
			return resolved, err
		}
	}
	resolved.streams, err = resolveStreams(resolved.source, streams)
	return resolved, err
}

func presetStreams(source *registry.Connector, id string) (streams []AskedStream, err error) {
	var known []string
	for _, preset := range gjson.ParseBytes(source.Profiles).Array() {
		known = append(known, preset.Get("id").Str)
		if preset.Get("id").Str != id {
			continue
		}
		if decodeStrictly([]byte(preset.Get("streams").Raw), &streams) != nil || len(streams) == 0 {
			return nil, fault("The source declares that preset in a form that cannot be read; name the streams instead.")
		}
		return streams, nil
	}
	return nil, fault("The source has no preset %.40q; it has %v.", id, known)
}

func resolveStreams(source *registry.Connector, asked []AskedStream) (streams []askedStream, err error) {
	requests := make([]api.StreamRequest, len(asked))
	for i, stream := range asked {
		switch requests[i] = stream.StreamRequest; {
		case stream.Name == "":
			return nil, fault("Each stream needs a name.")
		case stream.Necessity != "" && stream.Necessity != "required" && stream.Necessity != "optional":
			return nil, fault("necessity must be required or optional.")
		case stream.Fields != nil && stream.View != "":
			return nil, api.Invalid("view", "Give fields or a view, not both.")
		}
	}
	terms, err := grants.Resolve(source, requests)
	if err != nil {
		return nil, fault("%v", err)
	}
	for i := range terms {
		from := asked[min(i, len(asked)-1)] // a wildcard stands alone, for all
		streams = append(streams, askedStream{terms: terms[i], resources: from.Resources, instances: from.InstanceIDs, optional: from.Necessity == "optional"})
	}
	return streams, nil
}

// checkInstances does not yet know whose the request is. The review offers only the owner's own.
func (s *Service) checkInstances(resolved ask) error {
	return s.db.View(func(tx *controldb.Tx) error {
		for _, stream := range resolved.streams {
			for _, id := range stream.instances {
				if conn, _ := controldb.Connections.Get(tx, id); conn.ConnectorKey != resolved.source.Key {
					return fault("instance_ids names something that is not a connection of this source.")
				}
			}
		}
		return nil
	})
}
