package openapi

import (
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/danielgtaylor/huma/v2"

	"pdpp/pkg/api"
)

const schemaPrefix = "#/components/schemas/"

// schemas turns Go types into the document's schemas.
type schemas struct {
	registry huma.Registry
	names    map[reflect.Type]string
	taken    map[string]bool
}

func newSchemas() *schemas {
	s := &schemas{names: map[reflect.Type]string{}, taken: map[string]bool{}}
	s.registry = huma.NewMapRegistry(schemaPrefix, s.name)
	return s
}

// name numbers a struct whose name another package has used.
func (s *schemas) name(t reflect.Type, hint string) string {
	for t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	base := huma.DefaultSchemaNamer(t, hint)
	if t.Kind() != reflect.Struct {
		return base
	}
	if name, ok := s.names[t]; ok {
		return name
	}
	name := base
	for n := 2; s.taken[name]; n++ {
		name = base + strconv.Itoa(n)
	}
	s.names[t], s.taken[name] = name, true
	return name
}

func (s *schemas) of(t reflect.Type) *huma.Schema { return s.registry.Schema(t, true, "Object") }

func schemaFor[T any](s *schemas) *huma.Schema { return s.of(reflect.TypeFor[T]()) }

func (s *schemas) requiresFields(t reflect.Type) bool {
	return len(s.registry.Schema(t, false, "Object").Required) > 0
}

// finish corrects where huma's schemas are stricter than the wire: objects may
// gain fields, a pointer to a struct and a map may be null, and the fields of
// an embedded pointer may be absent.
func (s *schemas) finish() {
	for name, schema := range s.registry.Map() {
		schema.AdditionalProperties = nil
		t := s.registry.TypeFromRef(schemaPrefix + name)
		for _, field := range reflect.VisibleFields(t) {
			key, _, _ := strings.Cut(field.Tag.Get("json"), ",")
			at := slices.Index(schema.Required, key)
			if at < 0 {
				continue
			}
			if len(field.Index) > 1 && t.Field(field.Index[0]).Type.Kind() == reflect.Pointer {
				schema.Required = slices.Delete(schema.Required, at, at+1)
			}
			switch property := schema.Properties[key]; {
			case field.Type.Kind() == reflect.Pointer && property.Ref != "":
				schema.Properties[key] = &huma.Schema{AnyOf: []*huma.Schema{property, {Type: "null"}}}
			case field.Type.Kind() == reflect.Map:
				property.Nullable = true
			}
		}
		if t == reflect.TypeFor[api.PageMeta]() { // see its MarshalJSON
			schema.Properties["count"] = &huma.Schema{AnyOf: []*huma.Schema{schema.Properties["count"], {Type: "null"}}}
		}
	}
}
