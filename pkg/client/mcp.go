package client

import (
	"bytes"
	"context"
	"encoding/json"
	"io"
	"net/http"
	"strings"

	"pdpp/pkg/api"
)

// RelayMCP posts one message of the Model Context Protocol with the headers
// that go with it. It returns the JSON-RPC answer, which is empty for a
// notification and has a line for each message of a stream. The client needs a grant's token.
func (c *Client) RelayMCP(ctx context.Context, message []byte, header http.Header) ([]byte, error) {
	req, err := c.newRequest(ctx, request{method: http.MethodPost, path: "/mcp", header: header, upload: bytes.NewReader(message)})
	if err != nil {
		return nil, err
	}
	req.Header.Set("Content-Type", "application/json")
	req.Header.Set("Authorization", "Bearer "+c.opts.Token)
	resp, err := c.http.Do(req)
	if err != nil {
		return nil, c.unreachable(ctx, err)
	}
	defer resp.Body.Close()
	body, err := io.ReadAll(resp.Body)
	if err != nil {
		return nil, c.unreachable(ctx, err)
	}
	if strings.HasPrefix(resp.Header.Get("Content-Type"), "text/event-stream") {
		body = messagesOf(body)
	}
	var answer struct {
		Version string `json:"jsonrpc"`
	}
	if resp.StatusCode < http.StatusMultipleChoices || json.Unmarshal(body, &answer) == nil && answer.Version != "" {
		return bytes.TrimSpace(body), nil
	}
	var envelope api.ErrorEnvelope
	if json.Unmarshal(body, &envelope) != nil || envelope.Error == nil {
		return nil, api.Errorf(api.CodeUnreachable, "%s answered %s at /mcp.", c.address(), resp.Status).Next("pdppctl daemon status")
	}
	envelope.Error.Status = resp.StatusCode
	return nil, envelope.Error
}

// messagesOf turns server-sent events into their data, an event to a line.
func messagesOf(events []byte) (lines []byte) {
	for event := range strings.SplitSeq(strings.ReplaceAll(string(events), "\r\n", "\n"), "\n\n") {
		before := len(lines)
		for line := range strings.SplitSeq(event, "\n") {
			if data, ok := strings.CutPrefix(line, "data:"); ok {
				lines = append(lines, strings.TrimSpace(data)...)
			}
		}
		if len(lines) > before {
			lines = append(lines, '\n')
		}
	}
	return lines
}
