package connectortest

import (
	"bytes"
	"encoding/json"
	"maps"
	"slices"
	"testing"

	"pdpp/pkg/connector"
)

// Connection keeps records from one run to the next, as the daemon would. The
// zero value holds none.
type Connection struct {
	records map[string]map[string]json.RawMessage
	// Changed counts the records that the latest run added, altered or removed.
	Changed int
}

// Run is [Run] for a connector that may ask what is stored.
func (c *Connection) Run(t testing.TB, collect connector.CollectFunc, settings Settings) Result {
	t.Helper()
	runtime := &exchange{connection: c}
	runtime.reply(connector.Start{Type: connector.TypeStart, RunID: "run_test", StoredRecords: true})
	result := Result{State: State{}}
	result.Err = connector.Serve(t.Context(), &runtime.in, runtime, func(name string) string { return settings[name] }, collect)
	for line := range bytes.Lines(runtime.out.Bytes()) {
		result.add(t, line)
	}
	c.Changed = 0
	for _, record := range result.Records {
		if !bytes.Equal(c.records[record.Stream][record.Key], record.Data) {
			c.Changed++
		}
		c.Put(record.Stream, record.Key, string(record.Data))
	}
	return result
}

// Put stores a record, or removes it if data is empty.
func (c *Connection) Put(stream, key, data string) {
	if c.records == nil {
		c.records = map[string]map[string]json.RawMessage{}
	}
	if c.records[stream] == nil {
		c.records[stream] = map[string]json.RawMessage{}
	}
	c.records[stream][key] = json.RawMessage(data)
	if data == "" {
		delete(c.records[stream], key)
	}
}

// Held returns the data of the stream's records, by key.
func Held[T any](t testing.TB, c *Connection, stream string) map[string]T {
	t.Helper()
	held := map[string]T{}
	for key, data := range c.records[stream] {
		held[key] = decode[T](t, data)
	}
	return held
}

// exchange answers each request for stored records as it is written.
type exchange struct {
	connection *Connection
	in, out    bytes.Buffer
}

func (e *exchange) reply(message any) { _ = json.NewEncoder(&e.in).Encode(message) }

func (e *exchange) Write(p []byte) (int, error) {
	e.out.Write(p)
	written := bytes.TrimSuffix(e.out.Bytes(), []byte("\n"))
	var request struct{ Type, Stream string }
	if json.Unmarshal(written[bytes.LastIndexByte(written, '\n')+1:], &request) == nil && request.Type == "STORED_RECORDS_REQUEST" {
		var page struct {
			Records []Record `json:"records"`
		}
		held := e.connection.records[request.Stream]
		for _, key := range slices.Sorted(maps.Keys(held)) {
			page.Records = append(page.Records, Record{Key: key, Data: held[key]})
		}
		e.reply(page)
	}
	return len(p), nil
}
