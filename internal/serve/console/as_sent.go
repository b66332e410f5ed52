package console

import (
	"io"
	"net/url"

	"pdpp/internal/domain/layout"
	"pdpp/pkg/api"
)

// frameSandbox allows only that a link which is clicked opens a tab of its own.
const frameSandbox = "allow-popups allow-popups-to-escape-sandbox"

// framePolicy holds whatever the sanitiser missed. It repeats the sandbox, for when the address is opened alone.
const framePolicy = "sandbox " + frameSandbox + "; default-src 'none'; style-src 'unsafe-inline'; img-src data:; " +
	"form-action 'none'; base-uri 'none'; frame-ancestors 'self'"

type sentView struct {
	Headers, FramePath, Sandbox string
	RemoteCount, MissingCount   int64
	Notes                       []string
	Links                       []linkView
}

func (v *visit) sentView(record api.Record) (*sentView, error) {
	sent, err := v.client.SentMessage(v.Context(), record.ConnectionID, record.Stream, record.ID)
	if err != nil {
		return nil, err
	}
	view := &sentView{
		Headers: sent.Headers, RemoteCount: int64(sent.RemoteCount), MissingCount: int64(sent.MissingCount), Notes: sent.Notes, Sandbox: frameSandbox,
		FramePath: connectionPath(record.ConnectionID) + "/as-sent?" + url.Values{"stream": {record.Stream}, "key": {record.ID}}.Encode(),
	}
	for _, link := range sent.Links {
		view.Links = append(view.Links, linkView{link.Text, link.URL, layout.Destination(link.URL)})
	}
	return view, nil
}

// serveFrame answers with a message's HTML. A frame with srcdoc would inherit the console's policy, and lose the message's styles.
func serveFrame(v *visit) error {
	sent, err := v.client.SentMessage(v.Context(), v.ConnectionID, v.query("stream"), v.query("key"))
	if err != nil {
		return err
	}
	header := v.W.Header()
	header.Set("Content-Type", "text/html; charset=utf-8")
	header.Set("Content-Security-Policy", framePolicy)
	header.Set("X-Frame-Options", "SAMEORIGIN")
	header.Set("Referrer-Policy", "no-referrer")
	header.Set("X-DNS-Prefetch-Control", "off")
	_, _ = io.WriteString(v.W, sent.HTML) // a visitor who has left cannot be told
	return nil
}
