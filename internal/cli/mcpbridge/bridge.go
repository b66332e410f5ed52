// Package mcpbridge carries the Model Context Protocol between a program's
// standard streams and the daemon. It only moves messages, so pdppctl does not
// link the protocol's SDK, and a session outlives a restart of the daemon.
package mcpbridge

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"sync"

	"github.com/tidwall/gjson"

	"pdpp/pkg/api"
)

const (
	maxLineBytes = 4 << 20
	maxInFlight  = 16

	codeParseError  = -32700
	codeServerError = -32000
)

// Post sends a message to the daemon and returns its answer, if it has one.
type Post func(ctx context.Context, message []byte, header http.Header) ([]byte, error)

type bridge struct {
	post Post

	mu  sync.Mutex
	out io.Writer
	// version is the one that initialize agreed on.
	version string
	// calls holds, by id, what cancels each call under way.
	calls map[string]context.CancelFunc
}

// Run relays the lines of in until it ends, and then waits for their answers.
func Run(ctx context.Context, in io.Reader, out io.Writer, post Post) error {
	b := &bridge{post: post, out: out, calls: map[string]context.CancelFunc{}}
	done := make(chan error, 1)
	go func() { done <- b.read(ctx, in) }()
	select {
	case err := <-done:
		return err
	case <-ctx.Done():
		return nil // a signal is how a host ends its servers
	}
}

func (b *bridge) read(ctx context.Context, in io.Reader) error {
	var pending sync.WaitGroup
	defer pending.Wait()
	slots := make(chan struct{}, maxInFlight)
	lines := bufio.NewScanner(in)
	lines.Buffer(nil, maxLineBytes)
	for lines.Scan() {
		line := bytes.Clone(bytes.TrimSpace(lines.Bytes()))
		switch {
		case len(line) == 0:
		case !json.Valid(line):
			b.write(failure("null", codeParseError, api.Invalid("", "The line is not JSON.")))
		case gjson.GetBytes(line, "method").Str == "notifications/cancelled":
			b.cancel(gjson.GetBytes(line, "params.requestId").Raw)
		case gjson.GetBytes(line, "method").Str == "tools/call":
			slots <- struct{}{}
			call, end := b.begin(ctx, gjson.GetBytes(line, "id").Raw)
			pending.Go(func() {
				b.relay(call, line)
				end()
				<-slots
			})
		default:
			b.relay(ctx, line)
		}
	}
	if errors.Is(lines.Err(), bufio.ErrTooLong) {
		return api.Errorf(api.CodeTooLarge, "A message is longer than %d MiB.", maxLineBytes>>20)
	}
	return lines.Err()
}

func (b *bridge) begin(ctx context.Context, id string) (call context.Context, end func()) {
	call, cancel := context.WithCancel(ctx)
	b.mu.Lock()
	defer b.mu.Unlock()
	b.calls[id] = cancel
	return call, func() {
		cancel()
		b.mu.Lock()
		defer b.mu.Unlock()
		delete(b.calls, id)
	}
}

func (b *bridge) cancel(id string) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if cancel := b.calls[id]; cancel != nil {
		cancel()
	}
}

func (b *bridge) relay(ctx context.Context, line []byte) {
	message := gjson.ParseBytes(line)
	answer, err := b.post(ctx, line, b.headers(message))
	switch id := message.Get("id"); {
	case ctx.Err() != nil:
	case err != nil && id.Exists():
		b.write(failure(id.Raw, codeServerError, err))
	case len(answer) > 0:
		if message.Get("method").Str == "initialize" {
			b.mu.Lock()
			b.version = gjson.GetBytes(answer, "result.protocolVersion").Str
			b.mu.Unlock()
		}
		b.write(answer)
	}
}

// headers repeats what the HTTP transport wants to see outside the message.
func (b *bridge) headers(message gjson.Result) http.Header {
	b.mu.Lock()
	defer b.mu.Unlock()
	header := http.Header{}
	for name, value := range map[string]string{
		"Mcp-Protocol-Version": cmp.Or(message.Get(`params._meta.io\.modelcontextprotocol/protocolVersion`).Str, b.version),
		"Mcp-Method":           message.Get("method").Str,
		"Mcp-Name":             cmp.Or(message.Get("params.name").Str, message.Get("params.uri").Str),
	} {
		if value != "" && !strings.ContainsFunc(value, func(r rune) bool { return r < ' ' || r > '~' }) {
			header.Set(name, value)
		}
	}
	return header
}

func (b *bridge) write(answer []byte) {
	b.mu.Lock()
	defer b.mu.Unlock()
	_, _ = b.out.Write(append(answer, '\n')) // a host that has left also closes the input
}

func failure(id string, code int, err error) []byte {
	text := err.Error()
	if coded, ok := errors.AsType[*api.Error](err); ok {
		text = strings.TrimSpace(fmt.Sprintf("%s: %s %s", coded.Code, coded.Message, coded.NextStep))
	}
	return fmt.Appendf(nil, `{"jsonrpc":"2.0","id":%s,"error":{"code":%d,"message":%s}}`, id, code, gjson.AppendJSONString(nil, text))
}
