package stress_test

import (
	"archive/zip"
	"bufio"
	"bytes"
	"compress/flate"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httputil"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"pdpp/internal/testenv"
	. "pdpp/internal/testenv/must"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

var long = flag.Bool("long", false, "also stream past the gigabyte limits, and wait out a client that stops reading")

// The limits as docs/reference/limits.md states them.
const (
	maxBody   = 4 << 20
	maxIngest = 1 << 30
	maxRecord = 16 << 20
	maxKey    = 4 << 10
	maxBlob   = 4 << 30
	maxDepth  = 256
	maxTCP    = 1024
)

// endless is an input that only a limit can end.
type endless byte

func (e endless) Read(p []byte) (int, error) {
	for filled := copy(p, []byte{byte(e)}); filled < len(p); {
		filled += copy(p[filled:], p[:filled])
	}
	return len(p), nil
}

// dial opens a connection to the daemon's TCP port, and sends text.
func (r *rig) dial(text string) net.Conn {
	conn := Must(net.Dial("tcp", strings.TrimPrefix(r.URL, "http://")))
	r.t.Cleanup(func() { _ = conn.Close() })
	Must(io.WriteString(conn, text))
	return conn
}

func (r *rig) head(method, path, header string) string {
	return fmt.Sprintf("%s %s HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer %s\r\n%s\r\n\r\n", method, path, r.token, header)
}

// answerOn returns the refusal that arrives on conn.
func answerOn(conn net.Conn) error {
	Check(conn.SetReadDeadline(time.Now().Add(10 * testenv.Patience)))
	resp, err := http.ReadResponse(bufio.NewReader(conn), nil)
	if err != nil {
		return err
	}
	defer resp.Body.Close()
	body, _ := io.ReadAll(resp.Body)
	return refusalIn(string(body))
}

// pour sends a body with no end and no declared length.
func (r *rig) pour(path string, filler byte) error {
	conn := r.dial(r.head(http.MethodPost, path, "Transfer-Encoding: chunked"))
	defer conn.Close()
	go func() { _, _ = io.Copy(httputil.NewChunkedWriter(conn), endless(filler)) }()
	return answerOn(conn)
}

// requireSmall requires that the daemon's memory never grew anywhere near what
// it was sent. The race detector multiplies memory, and only Linux tells the peak.
func (r *rig) requireSmall(megabytes int) {
	r.t.Helper()
	status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", r.PID))
	if _, peak, ok := strings.Cut(string(status), "VmHWM:"); ok && !testenv.Race() {
		var kilobytes int
		Must(fmt.Sscan(peak, &kilobytes))
		r.t.Logf("peak memory: %d MB", kilobytes>>10)
		if kilobytes>>10 > megabytes {
			r.t.Errorf("the daemon's memory reached %d MB", kilobytes>>10)
		}
	}
}

func TestBodyLimits(t *testing.T) {
	t.Parallel()
	r := newRig(t, testenv.Options{})
	id := r.connect("marker", 1)
	ingest, blobs := "/v1/ingest/notes?connection_id="+id, "/v1/blobs?stream=notes&connection_id="+id
	// A declared length is refused before any of the body is sent.
	for path, limit := range map[string]int64{"/v1/owner/connections": maxBody, ingest: maxIngest, blobs: maxBlob} {
		refused(t, path, answerOn(r.dial(r.head(http.MethodPost, path, fmt.Sprint("Content-Length: ", limit+1)))), api.CodeTooLarge)
		if limit <= maxBody || *long {
			refused(t, path+" with no length", r.pour(path, ' '), api.CodeTooLarge)
		}
	}
	refused(t, "a login with no end", r.pour("/owner/login", ' '), api.CodeTooLarge)
	post := func(body string) testenv.Response {
		return r.Do(testenv.Request{Method: http.MethodPost, Path: "/v1/owner/connections", Bearer: r.token, Body: body})
	}
	const request = `{"connector_id":"notes"}`
	equal(t, "a body at the limit", post(request+strings.Repeat(" ", maxBody-len(request))).Status, http.StatusCreated)
	equal(t, "nesting at the limit", post(`{"connector_id":"notes","extra":`+nested(maxDepth-1)+"}").Status, http.StatusCreated)
	refused(t, "nesting past the limit", refusalIn(post(`{"connector_id":"notes","extra":`+nested(maxDepth)+"}").Body), api.CodeTooLarge)
	refused(t, "a body of brackets", refusalIn(post(strings.Repeat("[", maxBody)).Body), api.CodeTooLarge)
	headers := r.Do(testenv.Request{Method: http.MethodGet, Path: "/healthz", Header: http.Header{"X-Filler": {strings.Repeat("x", 80<<10)}}})
	equal(t, "long headers", headers.Status, http.StatusRequestHeaderFieldsTooLarge)
	equal(t, "blobs stored", len(Must(r.owner.Blobs(t.Context(), id, api.Page{})).Data), 0)
	r.requireSmall(120)
	r.requireHealthy()
}

// Python's clients, among others, read the answer only once the whole body is written.
func TestRefusalReachesAClientThatIsStillWriting(t *testing.T) {
	t.Parallel()
	r := newRig(t, testenv.Options{})
	const size = 32 << 20 // more than the sockets' buffers hold
	for _, connection := range []string{"close", "keep-alive"} {
		conn := r.dial(r.head(http.MethodPost, "/v1/owner/connections", fmt.Sprintf("Connection: %s\r\nContent-Length: %d", connection, size)))
		if _, err := conn.Write(make([]byte, size)); err != nil {
			t.Fatalf("Connection: %s: %v", connection, err)
		}
		refused(t, connection, answerOn(conn), api.CodeTooLarge)
	}
}

// No route that takes a body may read one without end.
func TestEveryRouteBoundsItsBody(t *testing.T) {
	testenv.Costly(t)
	t.Parallel()
	r := newRig(t, testenv.Options{})
	id, routes := r.connect("marker", 1), 0
	var document struct {
		Paths map[string]struct {
			Post *struct {
				RequestBody struct{ Content map[string]any } `json:"requestBody"`
			}
		}
	}
	Check(json.Unmarshal([]byte(r.Do(testenv.Request{Method: http.MethodGet, Path: "/openapi.json"}).Body), &document))
	paths := []string{"/mcp"}
	for path, item := range document.Paths {
		// The streamed ones take a gigabyte to reach their limits.
		if item.Post != nil && item.Post.RequestBody.Content["application/x-ndjson"] == nil && item.Post.RequestBody.Content["application/octet-stream"] == nil {
			paths = append(paths, regexp.MustCompile(`\{\w+\}`).ReplaceAllString(path, id))
		}
	}
	var pouring errgroup.Group
	pouring.SetLimit(4)
	for _, path := range paths {
		routes++
		pouring.Go(func() error {
			conn := r.dial(r.head(http.MethodPost, path, "Content-Type: application/json\r\nTransfer-Encoding: chunked"))
			defer conn.Close()
			go func() {
				_ = answerOn(conn) // whichever refusal it is, it ends the sending
				_ = conn.Close()
			}()
			if _, err := io.CopyN(httputil.NewChunkedWriter(conn), endless(' '), 64<<20); err == nil {
				return fmt.Errorf("POST %s read on past 64 MB", path)
			}
			return nil
		})
	}
	if err := pouring.Wait(); err != nil || routes < 10 {
		t.Fatalf("tried %d routes: %v", routes, err)
	}
}

func nested(depth int) string { return strings.Repeat("[", depth) + strings.Repeat("]", depth) }

func TestRecordLimits(t *testing.T) {
	testenv.Costly(t)
	t.Parallel()
	r := newRig(t, testenv.Options{})
	id := r.connect("marker", 0)
	send := func(line io.Reader) api.IngestResult {
		lines := io.MultiReader(line, strings.NewReader("\n"), notes{"neighbour": "text"}.lines())
		return Must(r.owner.Ingest(t.Context(), api.IngestTarget{ConnectionID: id}, stream, lines))
	}
	ofSize := func(size int64) io.Reader {
		const opening, closing = `{"key":"big","data":{"text":"`, `"}}`
		return io.MultiReader(strings.NewReader(opening), io.LimitReader(endless('x'), size-int64(len(opening+closing))), strings.NewReader(closing))
	}
	keyed := func(n int) io.Reader { return notes{strings.Repeat("k", n): "text"}.lines() }
	deep := func(n int) io.Reader { return strings.NewReader(`{"key":"deep","data":{"a":` + nested(n-2) + "}}") }
	for name, line := range map[string]io.Reader{
		"one byte too long": ofSize(maxRecord + 1), "a line of 400 MB": ofSize(400 << 20), "a long key": keyed(maxKey + 1),
		"one level too deep": deep(maxDepth + 1), "a million levels": deep(1_000_000),
	} {
		result := send(line)
		equal(t, name+": records accepted", result.RecordsAccepted, 1)
		equal(t, name+": the rejection", result.Rejections[0].Code, "record_too_large")
	}
	r.requireSmall(200)
	for name, line := range map[string]io.Reader{"size": ofSize(maxRecord), "key": keyed(maxKey), "depth": deep(maxDepth)} {
		equal(t, "records accepted at the limit of "+name, send(line).RecordsAccepted, 2)
	}
	equal(t, "the largest record comes back", len(Must(r.export(id))["big"]) > maxRecord-100, true)
	Must(r.restore(r.backup()))
}

func TestConnectorLimits(t *testing.T) {
	t.Parallel()
	r := newRig(t, testenv.Options{})
	r.install("gushing", `read -r start; exec cat /dev/zero`)
	gushing := Must(r.owner.AddConnection(t.Context(), api.NewConnection{ConnectorID: "gushing"})).ConnectionID
	equal(t, "a line with no end", *Must(r.run(gushing)).TerminalReason, "connector_line_too_long")

	// One archive tells the truth about its size, and one does not.
	for declared, code := range map[uint64]string{600 << 20: "too_large", 100: "malformed"} {
		path := filepath.Join(t.TempDir(), "Your Orders.zip")
		Check(os.WriteFile(path, zipBomb(declared), 0o600))
		orders := Must(r.owner.AddConnection(t.Context(), api.NewConnection{ConnectorID: "amazon", Settings: map[string]string{"path": path}})).ConnectionID
		run := Must(r.run(orders))
		if run.Failure == nil || !strings.Contains(run.Failure.Code, code) {
			t.Errorf("an archive that declares %d bytes: %+v", declared, run.Failure)
		}
	}
	r.requireSmall(250)
}

// zipBomb returns an order history that expands to 600 MB.
func zipBomb(declared uint64) []byte {
	var megabyte, archive bytes.Buffer
	deflate := Must(flate.NewWriter(&megabyte, flate.BestSpeed))
	Must(io.CopyN(deflate, endless('x'), 1<<20))
	Check(deflate.Flush())
	content := append(bytes.Repeat(megabyte.Bytes(), 600), 1, 0, 0, 0xff, 0xff) // an empty last block
	writer := zip.NewWriter(&archive)
	header := &zip.FileHeader{Name: "Retail.OrderHistory.1.csv", Method: zip.Deflate, CompressedSize64: uint64(len(content)), UncompressedSize64: declared}
	Must(Must(writer.CreateRaw(header)).Write(content))
	Check(writer.Close())
	return archive.Bytes()
}

func TestLoginAttempts(t *testing.T) {
	t.Parallel()
	r := newRig(t, testenv.Options{})
	const password = "correct horse"
	for _, email := range []string{"guessed@example.org", "other@example.org"} {
		Must(r.owner.AddMember(t.Context(), api.NewMember{Email: email, Password: password}))
	}
	login := func(email, password string) error {
		c := client.New(client.Options{URL: r.URL, Login: api.Login{Email: email, Password: password}})
		defer c.Close()
		return failure(c.OpenSession(t.Context()))
	}
	errs := make([]error, 60)
	var guessing sync.WaitGroup
	for i := range errs {
		guessing.Go(func() { errs[i] = login("guessed@example.org", fmt.Sprint("guess ", i)) })
	}
	guessing.Wait()
	answers := map[api.Code]int{}
	for _, err := range errs {
		answers[api.CodeOf(err)]++
	}
	equal(t, "guesses that were tried", answers[api.CodeAuthentication], 5)
	equal(t, "guesses that were turned away", answers[api.CodeRateLimited], 55)
	refusal, _ := errors.AsType[*api.Error](login("Guessed@Example.org", password))
	equal(t, "even the right password must wait", refusal != nil && refusal.Code == api.CodeRateLimited && refusal.RetryAfterSeconds > 0, true)
	refused(t, "another member", login("other@example.org", password), "")
	Must(r.Client().OpenSession(t.Context()))
	r.requireSmall(200)
}

func TestIdleTCPClientsLeaveTheSocketFree(t *testing.T) {
	t.Parallel()
	r := newRig(t, testenv.Options{})
	const request = "GET /nowhere HTTP/1.1\r\nHost: localhost\r\n\r\n"
	idle := make([]net.Conn, maxTCP)
	for i := range idle {
		idle[i] = r.dial(request)
		refused(t, "a client within the limit", answerOn(idle[i]), api.CodeNotFound)
	}
	waiting := r.dial(request)
	Must(r.delete(r.connect("marker", 10)))
	Check(waiting.SetReadDeadline(time.Now().Add(10 * time.Millisecond)))
	equal(t, "one more client is kept waiting", errors.Is(failure(waiting.Read(make([]byte, 1))), os.ErrDeadlineExceeded), true)
	Check(idle[0].Close())
	refused(t, "that client, in its turn", answerOn(waiting), api.CodeNotFound)
}

// The timeouts are the real ones, so this test takes 30 seconds, asleep.
func TestSlowClients(t *testing.T) {
	testenv.Costly(t)
	r := newRig(t, testenv.Options{})
	id, doomed := r.connect("marker", 1), r.connect("doomed-marker", 1)
	Must(r.ingest(id, numbered("big", 2, noise(8<<20))))
	stall := func(path, sent string) net.Conn {
		return r.dial(r.head(http.MethodPost, path, fmt.Sprint("Content-Length: ", len(sent)+1000)) + sent)
	}
	headless := r.dial("GET /healthz HTTP/1.1\r\nHost: localhost\r\n")
	stalled := map[string]net.Conn{
		"a JSON body":         stall("/v1/owner/connections", `{"connector_id"`),
		"an ingest":           stall("/v1/ingest/notes?connection_id="+id, `{"key":"half"`),
		"a blob":              stall("/v1/blobs?stream=notes&connection_id="+id, strings.Repeat("half-marker", 15_000)),
		"a doomed one's blob": stall("/v1/blobs?stream=notes&connection_id="+doomed, strings.Repeat("doomed-marker", 15_000)),
	}
	deaf := r.dial(r.head(http.MethodGet, "/v1/owner/connections/"+id+"/export", "Connection: close"))
	packed := func(id string) int64 {
		return Must(testenv.DiskUsage(filepath.Join(r.Home.Connections(), id, "packs")))
	}
	testenv.Eventually(t, "the uploads to begin", func() bool { return packed(id) > 0 && packed(doomed) > 0 })

	// Meanwhile none of them holds anything up, even a write that doubles the file.
	Must(r.ingest(id, numbered("more", 3, noise(8<<20))))
	Must(r.owner.RevokeConnection(t.Context(), id, api.RevokeOptions{}))
	Must(r.delete(doomed))
	r.requireErased("doomed-marker")
	t.Parallel() // only now, so that the other tests run while the time passes

	Check(headless.SetReadDeadline(time.Now().Add(testenv.Patience)))
	if _, err := io.ReadAll(headless); err != nil {
		t.Errorf("a client that never finished its headers was not dropped: %v", err)
	}
	for name, conn := range stalled {
		refused(t, name, answerOn(conn), api.CodeRequestTimeout)
	}
	equal(t, "the room that half a blob keeps", packed(id), 0)
	if *long {
		time.Sleep(5*time.Minute + 10*time.Second)
		received, _ := io.Copy(io.Discard, deaf)
		equal(t, "the export to a client that stopped reading was given up", received < 16<<20, true)
	}
	_ = deaf.Close()
}
