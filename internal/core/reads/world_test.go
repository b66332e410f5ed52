package reads_test

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"net/http"
	"strings"
	"testing"
	"time"

	"pdpp/internal/testenv"
	. "pdpp/internal/testenv/must"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

// mail is ordered by its time and notes by something else, so that a time range
// is both sought and scanned. Records also carry a field that is not declared.
const manifest = `{"connector_key":"box","streams":[
	{"name":"mail","primary_key":["id"],"cursor_field":"at","consent_time_field":"at","schema":{"required":["id"],"properties":{
		"id":{},"at":{"format":"date-time"},"rank":{},"subject":{},"body":{},"tags":{},"file":{}}}},
	{"name":"notes","primary_key":["id"],"cursor_field":"rank","consent_time_field":"at","schema":{"required":["id"],"properties":{
		"id":{},"at":{"format":"date-time"},"rank":{},"subject":{},"body":{},"tags":{},"file":{}}}}]}`

var (
	streams      = []string{"mail", "notes"}
	optional     = []string{"at", "rank", "subject", "body", "tags", "file"}
	markedFields = []string{"subject", "body", "tags", "undeclared"}
	epoch        = time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC)
)

const days = 6

type address struct{ connection, stream, key string }

// record is the model of a stored record. Every text in it is a marker that
// occurs nowhere else, so that seeing one proves where it came from.
type record struct {
	address
	// at is nil for a record with no time.
	at      *time.Time
	rank    int
	markers map[string]string
	blob    string
	deleted bool
	// born and changed count the world's steps.
	born    int
	changed map[string]int
}

func (r *record) data() map[string]any {
	data := map[string]any{
		"id": r.key, "at": nil, "rank": r.rank, "subject": r.markers["subject"], "body": "About " + r.markers["body"] + ".",
		"tags": []any{map[string]any{"name": r.markers["tags"]}}, "undeclared": r.markers["undeclared"], "file": nil,
	}
	if r.at != nil {
		data["at"] = r.at.In(time.FixedZone("", 3600*(r.rank%5-2))).Format(time.RFC3339)
	}
	if r.blob != "" {
		data["file"] = map[string]any{"blob_ref": map[string]any{"blob_id": r.blob}}
	}
	return data
}

// world is a real daemon and a model of all that it holds.
type world struct {
	*testenv.Daemon
	t           *testing.T
	random      *rand.Rand
	owner       *client.Client
	bearer      string
	connections []string
	records     []*record
	// blobs holds each blob's content, by id.
	blobs         map[string]string
	step, markers int
}

func newWorld(t *testing.T, seed uint64) *world {
	d := testenv.Start(t, testenv.Options{})
	w := &world{Daemon: d, t: t, random: rand.New(rand.NewPCG(seed, 0)), owner: d.Client(), bearer: d.Bearer(), blobs: map[string]string{}}
	Must(w.owner.InstallConnector(t.Context(), api.InstallConnector{Manifest: []byte(manifest)}))
	for range 3 {
		w.connections = append(w.connections, Must(w.owner.AddConnection(t.Context(), api.NewConnection{ConnectorID: "box"})).ConnectionID)
	}
	var fresh []*record
	for _, id := range w.connections {
		for _, stream := range streams {
			// The same keys in every connection, so that places in the order tie.
			for i := range 8 {
				fresh = append(fresh, w.add(address{id, stream, fmt.Sprintf("key%03dz", i)}))
			}
		}
	}
	w.store(fresh)
	return w
}

func (w *world) marker() string {
	w.markers++
	return fmt.Sprintf("mark%05dz", w.markers)
}

func (w *world) day() *time.Time { return new(epoch.AddDate(0, 0, w.random.IntN(days))) }

func (w *world) add(at address) *record {
	r := &record{address: at, rank: w.random.IntN(5), markers: map[string]string{}, born: w.step, changed: map[string]int{}}
	if w.random.IntN(6) > 0 {
		r.at = w.day()
	}
	for _, field := range markedFields {
		r.markers[field] = w.marker()
	}
	if w.random.IntN(5) == 0 {
		r.blob = w.upload(at)
	}
	w.records = append(w.records, r)
	return r
}

func (w *world) upload(at address) string {
	content := w.marker()
	resp := w.Do(testenv.Request{
		Method: http.MethodPost, Path: "/v1/blobs?stream=" + at.stream + "&connection_id=" + at.connection, Bearer: w.bearer,
		Body: content, Header: http.Header{"Content-Type": {"application/octet-stream"}},
	})
	var blob api.Blob
	if json.Unmarshal([]byte(resp.Body), &blob) != nil || blob.BlobID == "" {
		w.t.Fatalf("upload: %s", resp.Body)
	}
	w.blobs[blob.BlobID] = content
	return blob.BlobID
}

func (w *world) store(records []*record) {
	lines := map[address]string{}
	for _, r := range records {
		line := map[string]any{"key": r.key, "data": r.data()}
		if r.deleted {
			line["op"] = "delete"
		}
		lines[address{connection: r.connection, stream: r.stream}] += string(Must(json.Marshal(line))) + "\n"
	}
	for to, text := range lines {
		if result := Must(w.owner.Ingest(w.t.Context(), api.IngestTarget{ConnectionID: to.connection}, to.stream, strings.NewReader(text))); result.RecordsRejected > 0 {
			w.t.Fatalf("ingest: %v", result.Rejections)
		}
	}
}

// mutate edits, removes and adds records, as one step.
func (w *world) mutate() {
	w.step++
	var touched []*record
	for _, r := range w.records {
		if r.deleted {
			continue
		}
		switch roll := w.random.IntN(40); {
		case roll < 12:
			field := pick(w, markedFields)
			r.markers[field], r.changed[field] = w.marker(), w.step
		case roll == 12:
			r.rank, r.changed["rank"] = r.rank+1, w.step
			if r.at != nil {
				r.changed["at"] = w.step // its offset is written differently
			}
		case roll == 13 && r.blob != "":
			r.blob, r.changed["file"] = "", w.step
		case roll == 14:
			r.deleted, r.changed["id"] = true, w.step
		default:
			continue
		}
		touched = append(touched, r)
	}
	for i := range 2 {
		touched = append(touched, w.add(address{pick(w, w.connections), pick(w, streams), fmt.Sprintf("key%02d%dz", w.step, i)}))
	}
	w.store(touched)
}

func pick[T any](w *world, among []T) T { return among[w.random.IntN(len(among))] }

// some returns a random subset that is not empty.
func some[T any](w *world, among []T) (chosen []T) {
	for len(chosen) == 0 {
		for _, item := range among {
			if w.random.IntN(2) == 0 {
				chosen = append(chosen, item)
			}
		}
	}
	return chosen
}
