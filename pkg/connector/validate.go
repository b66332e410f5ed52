package connector

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"sync"
)

const (
	maxManifestBytes = 4 << 20
	maxStreams       = 1000
	nameRule         = "1 to 64 letters, digits, dots, dashes or underscores, starting with a letter or digit"
)

var (
	namePattern     = pattern(`^[A-Za-z0-9][A-Za-z0-9_.-]*$`)
	variablePattern = pattern(`^[A-Za-z_][A-Za-z0-9_.-]*$`)
)

// The lengths are checked apart, since an expression that counts is compiled to one step for each character.
func isName(text string) bool     { return len(text) <= 64 && namePattern().MatchString(text) }
func isVariable(text string) bool { return len(text) <= 128 && variablePattern().MatchString(text) }

// pattern compiles an expression at its first use, so that no program pays for it at start-up.
func pattern(expression string) func() *regexp.Regexp {
	return sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(expression) })
}

// ParseManifest reads a manifest, fills in its defaults, and checks that a
// connector can run from it.
func ParseManifest(text []byte) (*Manifest, error) {
	if len(text) > maxManifestBytes {
		return nil, fmt.Errorf("a manifest may be at most %d MiB: check that this is the right file", maxManifestBytes>>20)
	}
	text = bytes.TrimPrefix(text, []byte("\ufeff"))
	var m Manifest
	if err := json.Unmarshal(text, &m); err != nil {
		return nil, explainJSON(text, err)
	}
	m.fillDefaults()
	if err := m.check(); err != nil {
		return nil, err
	}
	return &m, nil
}

func explainJSON(text []byte, err error) error {
	if bytes.HasPrefix(text, []byte{0xff, 0xfe}) || bytes.HasPrefix(text, []byte{0xfe, 0xff}) {
		return errors.New("not a JSON manifest: the file is UTF-16; save it as UTF-8")
	}
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		return fmt.Errorf("not a JSON manifest: line %d: %w", 1+bytes.Count(text[:syntax.Offset], []byte("\n")), err)
	}
	wrong, ok := errors.AsType[*json.UnmarshalTypeError](err)
	if !ok {
		return fmt.Errorf("not a JSON manifest: %w", err)
	}
	want := map[reflect.Kind]string{
		reflect.String: "a string", reflect.Bool: "true or false", reflect.Int: "a whole number", reflect.Slice: "a list",
	}[wrong.Type.Kind()]
	return fmt.Errorf("%s must be %s; found %s", cmp.Or(wrong.Field, "a manifest"), cmp.Or(want, "an object"), wrong.Value)
}

func (m *Manifest) fillDefaults() {
	id := strings.TrimRight(cmp.Or(m.ID, m.URI), "/")
	m.Key = cmp.Or(m.Key, id[strings.LastIndexAny(id, "/:")+1:])
	m.DisplayName = cmp.Or(m.DisplayName, m.Key)
	for i := range m.Streams {
		s := &m.Streams[i]
		switch s.Semantics {
		case "":
			s.Semantics = "mutable_state"
		case "append":
			s.Semantics = "append_only"
		}
		if string(s.Schema) == "null" {
			s.Schema = nil
		}
		s.fillMeaning()
	}
}

func (m *Manifest) check() error {
	switch {
	case m.Key == "":
		return errors.New(`connector_key is missing: give the connector a short name, such as "notes"`)
	case !isName(m.Key):
		return fmt.Errorf("connector_key %.80q must be %s", m.Key, nameRule)
	case len(m.Streams) == 0:
		return errors.New("streams is empty: declare at least one")
	case len(m.Streams) > maxStreams:
		return fmt.Errorf("streams has %d entries: declare at most %d", len(m.Streams), maxStreams)
	}
	for _, in := range m.declaredInputs() {
		for _, name := range append([]string{in.Name}, in.Env...) {
			if !isVariable(name) {
				return fmt.Errorf("setting %.80q cannot be an environment variable: name it with letters, digits and underscores", name)
			}
		}
	}
	streams := map[string]Stream{}
	for _, s := range m.Streams {
		if !isName(s.Name) {
			return fmt.Errorf("stream name %.80q must be %s", s.Name, nameRule)
		}
		if _, repeated := streams[s.Name]; repeated {
			return fmt.Errorf("stream %q is declared twice: remove or rename one", s.Name)
		}
		streams[s.Name] = s
	}
	for _, s := range m.Streams {
		if err := cmp.Or(s.checkSchema(), s.checkParents(streams)); err != nil {
			return fmt.Errorf("stream %q: %w", s.Name, err)
		}
	}
	return checkCycles(m.Streams, streams)
}

// parents lists the streams whose checkpoints this one depends on.
func (s Stream) parents() []string {
	if s.StateStream != "" {
		return []string{s.StateStream}
	}
	return s.ParentStreams
}

func (s Stream) checkParents(streams map[string]Stream) error {
	switch {
	case s.StateStream != "" && s.ParentStreams != nil:
		return errors.New("state_stream and parent_streams are both set: keep one")
	case s.ParentStreams != nil && len(s.ParentStreams) == 0:
		return errors.New("parent_streams is empty: name a stream or remove it")
	case s.StateStream != "" && s.CoverageStrategy != "checkpoint_window":
		return errors.New(`state_stream needs the coverage_strategy "checkpoint_window"`)
	case s.ParentStreams != nil && s.CoverageStrategy != "parent_detail_accounting":
		return errors.New(`parent_streams needs the coverage_strategy "parent_detail_accounting"`)
	}
	parents := s.parents()
	for i, parent := range parents {
		switch _, declared := streams[parent]; {
		case parent == s.Name:
			return errors.New("it names itself as its parent: name another stream")
		case !declared:
			return fmt.Errorf("its parent %.80q is not a declared stream", parent)
		case slices.Contains(parents[:i], parent):
			return fmt.Errorf("its parent %q is listed twice", parent)
		}
	}
	return nil
}

func checkCycles(ordered []Stream, streams map[string]Stream) error {
	sound := map[string]bool{}
	var visit func(name string, path []string) error
	visit = func(name string, path []string) error {
		if sound[name] {
			return nil
		}
		if at := slices.Index(path, name); at >= 0 {
			return fmt.Errorf("checkpoint parents form a cycle, %s -> %s: remove one link", strings.Join(path[at:], " -> "), name)
		}
		path = append(path, name)
		for _, parent := range streams[name].parents() {
			if err := visit(parent, path); err != nil {
				return err
			}
		}
		sound[name] = true
		return nil
	}
	for _, s := range ordered {
		if err := visit(s.Name, nil); err != nil {
			return err
		}
	}
	return nil
}
