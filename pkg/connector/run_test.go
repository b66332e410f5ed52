package connector_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"pdpp/pkg/connector"
)

const start = `{"type":"START","state":{"notes":{"at":7}}}` + "\n"

var emittedAt = regexp.MustCompile(`,"emitted_at":"\d{4}-[^"]+Z"`)

func serve(t *testing.T, in string, env map[string]string, collect connector.CollectFunc) ([]string, error) {
	var out strings.Builder
	err := connector.Serve(t.Context(), strings.NewReader(in), &out, func(name string) string { return env[name] }, collect)
	return strings.Split(strings.TrimSpace(emittedAt.ReplaceAllString(out.String(), "")), "\n"), err
}

func TestServeWritesTheProtocol(t *testing.T) {
	lines, err := serve(t, start, map[string]string{"tag": "<a>"}, func(_ context.Context, run *connector.Run) error {
		var cursor struct {
			At int `json:"at"`
		}
		err := run.State("notes", &cursor)
		cursor.At++
		return errors.Join(err,
			run.Record("notes", "n1", map[string]string{"tag": run.Setting("tag")}), run.Delete("notes", "n0"),
			run.Progress(connector.Progress{Message: "half", Count: 1}), run.Skip(connector.Skip{Reason: "odd", Message: "Left out."}),
			run.Checkpoint("notes", cursor))
	})
	want := []string{
		`{"type":"RECORD","stream":"notes","key":"n1","data":{"tag":"<a>"}}`,
		`{"type":"RECORD","stream":"notes","key":"n0","op":"delete"}`,
		`{"type":"PROGRESS","message":"half","count":1}`,
		`{"type":"SKIP_RESULT","reason":"odd","message":"Left out."}`,
		`{"type":"STATE","stream":"notes","cursor":{"at":8}}`,
		`{"type":"DONE","status":"succeeded","records_emitted":2}`,
	}
	if diff := cmp.Diff(want, lines); diff != "" || err != nil {
		t.Error(err, diff)
	}
}

func TestServeReportsFailure(t *testing.T) {
	cause := &connector.Error{Code: "locked", Message: "it is locked", Retryable: true}
	lines, err := serve(t, start, nil, func(context.Context, *connector.Run) error { return fmt.Errorf("open: %w", cause) })
	want := `{"type":"DONE","status":"failed","records_emitted":0,"error":{"code":"locked","message":"open: it is locked","retryable":true}}`
	if !errors.Is(err, cause) || lines[0] != want {
		t.Errorf("got %v and %q", err, lines)
	}
	if _, err := serve(t, "", nil, nil); err == nil || !strings.Contains(err.Error(), "START") {
		t.Errorf("without START: %v", err)
	}
}

func TestAsk(t *testing.T) {
	in := start + `{"type":"INTERACTION_RESPONSE","request_id":"ask_1","status":"success","data":{"pin":"1234"}}
{"type":"INTERACTION_RESPONSE","request_id":"ask_2","status":"timeout"}`
	lines, err := serve(t, in, nil, func(_ context.Context, run *connector.Run) error {
		values, err := run.Ask(connector.Question{Kind: "credentials", Message: "Sign in.", Timeout: time.Minute,
			Fields: []connector.Input{{Name: "pin", Label: "PIN", Required: true, Secret: true}, {Name: "branch"}}})
		if err != nil || values["pin"] != "1234" {
			t.Errorf("got %v, %v", values, err)
		}
		_, err = run.Ask(connector.Question{Kind: "manual_action", Message: "Approve it."})
		return err
	})
	want := []string{
		`{"type":"INTERACTION","request_id":"ask_1","kind":"credentials","message":"Sign in.","schema":{"type":"object","properties":` +
			`{"pin":{"type":"string","title":"PIN","writeOnly":true},"branch":{"type":"string","writeOnly":false}},"required":["pin"]},"timeout_seconds":60}`,
		`{"type":"INTERACTION","request_id":"ask_2","kind":"manual_action","message":"Approve it."}`,
	}
	if diff := cmp.Diff(want, lines[:2]); diff != "" || !errors.Is(err, connector.ErrNoAnswer) {
		t.Error(err, diff)
	}
}

func TestUpload(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		if r.Header.Get("Authorization") != "Bearer good" {
			http.Error(w, `{"error":{"code":"authentication_error","message":"unknown token"}}`, http.StatusUnauthorized)
			return
		}
		fmt.Fprintf(w, `{"blob_id":%q,"size_bytes":%d}`, r.URL.Query().Get("record_key"), len(body))
	}))
	defer server.Close()
	for token, want := range map[string]string{"good": "a&b 5 <nil>", "bad": " 0 upload blob: unknown token", "": " 0 " + connector.ErrNoBlobs.Error()} {
		env := map[string]string{"PDPP_RS_URL": server.URL, "PDPP_OWNER_TOKEN": token}
		_, err := serve(t, start, env, func(ctx context.Context, run *connector.Run) error {
			ref, err := run.Upload(ctx, "notes", "a&b", "text/plain", strings.NewReader("hello"))
			if got := fmt.Sprintf("%s %d %v", ref.BlobID, ref.SizeBytes, err); got != want {
				t.Errorf("with token %q got %q, want %q", token, got, want)
			}
			return nil
		})
		if err != nil {
			t.Error(err)
		}
	}
}
