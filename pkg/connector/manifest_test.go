package connector_test

import (
	"encoding/json"
	"os"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"pdpp/pkg/connector"
)

func mustParse(t *testing.T, text string) *connector.Manifest {
	t.Helper()
	m, err := connector.ParseManifest([]byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return m
}

// everyShape uses each way in which published manifests declare something.
func everyShape(t testing.TB) string {
	text, err := os.ReadFile("testdata/every_shape.json")
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func TestInputsGatherEveryDeclarationOnce(t *testing.T) {
	want := []connector.Input{
		{Name: "region", Required: true},
		{Name: "account", Label: "Address", Required: true, Env: []string{"SHOP_ADDRESS", "SHOP_USER"}},
		{Name: "secret", Description: "Make one in the shop.", Required: true, Secret: true, Env: []string{"SHOP_TOKEN", "SHOP_PAT"}},
		{Name: "SHOP_EXPORTS", Label: "Folder of exported files", Description: "Order export", Required: true, Path: true},
		{Name: "SHOP_HOME", Label: "The application's folder", Description: "Usually ~/.shop", Path: true},
		{Name: "SHOP_DB", Label: "database", Path: true},
		{Name: "SHOP_CLIENT_ID", Label: "Client", Description: "Supplied by the auth config"},
		{Name: "SHOP_CLIENT_SECRET", Description: "Supplied by the auth config", Secret: true},
		{Name: "SHOP_REFRESH", Description: "Supplied by signing in", Secret: true},
		{Name: "SHOP_TOKEN_EXPIRES_AT", Description: "Supplied by signing in"},
		{Name: "SHOP_API_KEY", Required: true, Secret: true},
		{Name: "SHOP_IMPORT_DIR", Path: true},
		{Name: "SHOP_FEED_URL"},
		{Name: "SHOP_SKIP_FILES"},
		{Name: "SHOPDUMP_BIN", Label: "The shopdump program, if it is not on PATH"},
	}
	if diff := cmp.Diff(want, mustParse(t, everyShape(t)).Inputs()); diff != "" {
		t.Error(diff)
	}
}

func TestOptionalCredentialHasNoRequiredField(t *testing.T) {
	m := mustParse(t, `{"connector_key":"k","streams":[{"name":"a"}],
		"setup":{"credential_capture":{"required":false,"fields":[{"name":"pin","required":true}]}}}`)
	if diff := cmp.Diff([]connector.Input{{Name: "pin"}}, m.Inputs()); diff != "" {
		t.Error(diff)
	}
}

func TestOtherSpellingsAreNormalised(t *testing.T) {
	m := mustParse(t, everyShape(t))
	auth, orders, items := m.Capabilities.Auth, m.Streams[0], m.Streams[1]
	got := []any{
		auth.AuthorizeURL, auth.AuthorizeParams["access_type"], auth.DeploymentConfig[1].Key, orders.Semantics, items.Semantics,
		orders.Fields(), orders.RequiredFields(), items.PrimaryKey, items.Fields(),
	}
	want := []any{
		"https://shop.example/authorize", "offline", "client_secret", "append_only", "mutable_state",
		[]string{"total", "id", "placed_at", "$ref"}, []string{"id", "placed_at"}, connector.Names{"sku"}, []string(nil),
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}

func TestMinimalManifests(t *testing.T) {
	for _, text := range []string{
		`{"connector_key":"notes","streams":[{"name":"n"}]}`,
		"\ufeff" + `{"connector_id":"notes","streams":[{"name":"n","primary_key":"id","schema":null}]}`,
		`{"connector_id":"https://shop.example/connectors/notes/","streams":[{"name":"n","primary_key":["id"],"schema":{"type":"object"}}]}`,
		`{"connector_id":"urn:connector:notes","setup":null,"streams":[{"name":"n","cursor_field":"at","schema":{"properties":{}}}]}`,
		`{"connector_key":"notes","streams":[{"name":"n","primary_key":"id","schema":{"allOf":[{"$ref":"#/$defs/a"}],"properties":{"b":{}}}}]}`,
	} {
		if m := mustParse(t, text); m.Key != "notes" || m.DisplayName != "notes" || len(m.Inputs()) != 0 {
			t.Errorf("%s gave %+v", text, m)
		}
	}
}

func TestRefusedManifests(t *testing.T) {
	streams := func(list string) string { return `{"connector_key":"k","streams":[` + list + `]}` }
	const window, detail = `"coverage_strategy":"checkpoint_window"`, `"coverage_strategy":"parent_detail_accounting"`
	for words, text := range map[string]string{
		"unexpected end":                   "",
		"line 3":                           "{\n\"streams\":[],\n}",
		"save it as UTF-8":                 "\xff\xfe{\x00",
		"a manifest must be an object":     `[]`,
		"at most 4 MiB":                    strings.Repeat(" ", 4<<20+1),
		"exceeded max depth":               strings.Repeat("[", 1<<20),
		"connector_key is missing":         `null`,
		`connector_key "../x"`:             `{"connector_key":"../x"}`,
		"version must be a string":         `{"version":1}`,
		"setup.settings.secret must be tr": `{"setup":{"settings":[{"secret":"yes"}]}}`,
		`setting "A=B"`:                    `{"connector_key":"k","streams":[{"name":"a"}],"setup":{"settings":[{"name":"a","env":["A=B"]}]}}`,
		"streams is empty":                 streams(``),
		`stream name "*"`:                  streams(`{"name":"*"}`),
		"declared twice":                   streams(`{"name":"a"},{"name":"a"}`),
		"primary_key must be a list":       streams(`{"name":"a","primary_key":1}`),
		"primary_key has an empty name":    streams(`{"name":"a","primary_key":""}`),
		"schema must be":                   streams(`{"name":"a","schema":"a.json"}`),
		`primary_key names "id"`:           streams(`{"name":"a","primary_key":["x","id"],"schema":{"properties":{"x":{}}}}`),
		`cursor_field names "at"`:          streams(`{"name":"a","cursor_field":"at","schema":{"properties":{"x":{}}}}`),
		`consent_time_field names "at"`:    streams(`{"name":"a","consent_time_field":"at","schema":{"properties":{"x":{}}}}`),
		`refers to "other.json"`:           streams(`{"name":"a","schema":{"properties":{"x":{"anyOf":[{"$ref":"other.json"}]}}}}`),
		"names itself":                     streams(`{"name":"a","state_stream":"a",` + window + `}`),
		`parent "b" is not a declared`:     streams(`{"name":"a","parent_streams":["b"],` + detail + `}`),
		"listed twice":                     streams(`{"name":"b"},{"name":"a","parent_streams":["b","b"],` + detail + `}`),
		"both set":                         streams(`{"name":"b"},{"name":"a","state_stream":"b","parent_streams":["b"],` + window + `}`),
		"parent_streams is empty":          streams(`{"name":"a","parent_streams":[],` + detail + `}`),
		"state_stream needs":               streams(`{"name":"b"},{"name":"a","state_stream":"b",` + detail + `}`),
		"parent_streams needs":             streams(`{"name":"b"},{"name":"a","parent_streams":["b"]}`),
		"b -> c -> b": streams(`{"name":"a","state_stream":"b",` + window + `},{"name":"b","state_stream":"c",` + window +
			`},{"name":"c","parent_streams":["b"],` + detail + `}`),
	} {
		if _, err := connector.ParseManifest([]byte(text)); err == nil || !strings.Contains(err.Error(), words) {
			t.Errorf("%.120s: got %v, want an error that says %q", text, err, words)
		}
	}
}

// FuzzParseManifest checks that whatever is accepted can be stored and read again.
func FuzzParseManifest(f *testing.F) {
	f.Add([]byte(everyShape(f)))
	f.Add([]byte(`{"connector_id":"a:b","streams":[{"name":"n","primary_key":"id"}]}`))
	f.Fuzz(func(t *testing.T, text []byte) {
		m, err := connector.ParseManifest(text)
		if err != nil {
			return
		}
		stored, err := json.Marshal(m)
		if err != nil {
			t.Fatal(err)
		}
		if diff := cmp.Diff(m.Inputs(), mustParse(t, string(stored)).Inputs()); diff != "" {
			t.Error(diff)
		}
	})
}
