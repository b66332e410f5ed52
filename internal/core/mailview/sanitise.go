package mailview

import (
	"cmp"
	"encoding/base64"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"sync"

	"github.com/microcosm-cc/bluemonday"
	"golang.org/x/net/html"
	"golang.org/x/net/html/atom"

	"pdpp/internal/domain/layout"
	"pdpp/internal/domain/sentmail"
	"pdpp/pkg/api"
)

const (
	// maxEmbedded counts a picture each time that it is used.
	maxEmbedded = 24 << 20
	maxLinks    = 1000
	pageStart   = `<!doctype html><html><head><meta charset="utf-8"><meta name="color-scheme" content="only light">` +
		`<style>body { margin: 1rem; font-family: sans-serif; overflow-wrap: break-word } img { max-width: 100%; object-fit: contain }</style>`
	// destinationStyle outranks the sender's style sheets.
	destinationStyle = "all: initial !important; font: 11px sans-serif !important; color: #333 !important; background: #eee !important; " +
		"padding: 0 3px !important; margin: 0 3px !important; overflow-wrap: anywhere !important; unicode-bidi: isolate !important"
)

// policy keeps text and layout. It lets addresses and styles pass, for the rewriter to deal with.
var policy = sync.OnceValue(func() *bluemonday.Policy {
	p := bluemonday.NewPolicy()
	elements := strings.Fields(`a abbr address article aside b bdi bdo big blockquote body br caption center cite code col colgroup dd del
		details dfn div dl dt em figcaption figure font footer h1 h2 h3 h4 h5 h6 header hr i img ins kbd li main mark nav ol p pre q rp rt ruby
		s samp section small span strike strong sub summary sup table tbody td tfoot th thead time tr tt u ul var wbr`)
	p.AllowElements(elements...)
	p.AllowNoAttrs().OnElements(elements...)
	p.AllowAttrs(strings.Fields(`align alt background bgcolor border cellpadding cellspacing class color colspan dir face height hidden hspace
		id lang nowrap rowspan size span start style text title type valign vspace width`)...).OnElements(elements...)
	p.AllowAttrs("href").OnElements("a")
	p.AllowAttrs("src").OnElements("img")
	return p
})

// rewriter goes through sanitised HTML, and leaves it no address but those of links and of pictures that it embeds.
type rewriter struct {
	pictures map[string][]byte
	sent     api.SentMessage
	page     strings.Builder
	embedded int
	// link is the one that is open, if any.
	link *api.MessageLink
}

func sanitise(message sentmail.Message) api.SentMessage {
	r := &rewriter{pictures: message.Pictures}
	r.sent = api.SentMessage{Object: "sent_message", Headers: message.Headers, Links: []api.MessageLink{}, Notes: append([]string{}, message.Losses...)}
	r.page.WriteString(pageStart)
	for _, sheet := range styleSheets(message.HTML) {
		r.page.WriteString("<style>" + r.style(sheet) + "</style>")
	}
	r.page.WriteString("</head>")
	tokens := html.NewTokenizer(policy().SanitizeReader(strings.NewReader(message.HTML)))
	for tokens.Next() != html.ErrorToken {
		r.write(tokens.Token())
	}
	r.endLink()
	r.sent.HTML = r.page.String()
	return r.sent
}

func (r *rewriter) write(token html.Token) {
	if token.DataAtom == atom.A {
		r.endLink()
		if token.Type == html.EndTagToken {
			return
		}
	}
	var kept []html.Attribute
	for _, attr := range token.Attr {
		switch attr.Key {
		case "style":
			attr.Val = r.style(attr.Val)
		case "src", "background":
			attr.Val = r.embed(attr.Val)
		case "href":
			attr.Val = strings.TrimSpace(attr.Val)
			if r.link != nil || layout.Destination(attr.Val) == "" {
				continue
			}
			r.link = &api.MessageLink{URL: attr.Val}
			// Of two attributes with one name a browser takes the first.
			kept = slices.Insert(kept, 0, html.Attribute{Key: "title", Val: attr.Val}, html.Attribute{Key: "target", Val: "_blank"}, html.Attribute{Key: "rel", Val: "noopener noreferrer"})
		case "alt":
			r.addLinkText(attr.Val)
		}
		if attr.Val != "" || attr.Key != "src" && attr.Key != "background" {
			kept = append(kept, attr)
		}
	}
	if token.Type == html.TextToken {
		r.addLinkText(token.Data)
	}
	if token.DataAtom == atom.A && r.link == nil {
		return // it leads nowhere, so it should not look like a link
	}
	token.Attr = kept
	r.page.WriteString(token.String())
}

func (r *rewriter) addLinkText(text string) {
	const longest = 200
	if r.link != nil && len(r.link.Text) < longest {
		r.link.Text += strings.ToValidUTF8(text[:min(len(text), longest)], "")
	}
}

// endLink closes the open link, and says beside it where it leads.
func (r *rewriter) endLink() {
	if r.link == nil {
		return
	}
	link := api.MessageLink{URL: r.link.URL, Text: strings.Join(strings.Fields(r.link.Text), " ")}
	r.link = nil
	r.page.WriteString(`<span style="` + destinationStyle + `">` + html.EscapeString(layout.Destination(link.URL)) + "</span></a>")
	if len(r.sent.Links) < maxLinks && !slices.Contains(r.sent.Links, link) {
		r.sent.Links = append(r.sent.Links, link)
	}
}

// embed returns a picture of the message as a data address. It counts any other, and returns "".
func (r *rewriter) embed(address string) string {
	address = strings.TrimSpace(address)
	unescaped, _ := url.PathUnescape(address)
	content := r.pictures[address]
	scheme, rest, _ := strings.Cut(cmp.Or(unescaped, address), ":")
	switch scheme = strings.ToLower(scheme); {
	case address == "":
		return ""
	case content != nil:
	case scheme == "cid":
		content = r.pictures["cid:"+rest]
	case scheme == "data":
		_, encoded, _ := strings.Cut(rest, ";base64,")
		content, _ = base64.StdEncoding.DecodeString(strings.Join(strings.Fields(encoded), ""))
	case scheme == "http" || scheme == "https" || strings.HasPrefix(address, "//"):
		r.sent.RemoteCount++
		return ""
	}
	// The bytes decide the type, and never give SVG, which is a document.
	mediaType := http.DetectContentType(content)
	if !strings.HasPrefix(mediaType, "image/") || r.embedded+len(content) > maxEmbedded {
		r.sent.MissingCount++
		return ""
	}
	r.embedded += len(content)
	return "data:" + mediaType + ";base64," + base64.StdEncoding.EncodeToString(content)
}
