package console

import (
	"bytes"
	"crypto/rand"
	"embed"
	"fmt"
	"html/template"
	"io/fs"
	"net/http"
	"path"
	"sync"

	"pdpp/internal/store/caller"
	"pdpp/pkg/api"
)

//go:embed templates assets
var files embed.FS

// policy admits the page's own style sheet and script by nonce. 'self' would
// admit collected attachments too, which come from the same origin.
const policy = "default-src 'none'; style-src 'nonce-%[1]s'; script-src 'nonce-%[1]s'; img-src 'self'; connect-src 'self'; " +
	"form-action 'self'%[2]s; base-uri 'none'; frame-ancestors 'none'"

// page is what a template is given.
type page struct {
	Template string
	Title    string
	// Section is the entry of the navigation that the page belongs to.
	Section string
	// Live makes the page keep its data-live parts up to date.
	Live bool
	// Leaves lists the schemes at which a form may end. Browsers hold its redirects to the policy too.
	Leaves []string
	// Frames lets the page frame others of the console's addresses.
	Frames bool
	Banner *banner
	Data   any
	// Query is the search that led to the page.
	Query string

	// The rest is filled in by render, as is Token for a session.
	Token   string
	Nonce   string
	Here    string
	Visitor *caller.Caller
	OrgName string
}

// parsed holds the templates that have been used, by name. None is parsed at
// start-up: most daemons never show a page.
var parsed sync.Map

func load(name string) (*template.Template, error) {
	if t, ok := parsed.Load(name); ok {
		return t.(*template.Template), nil
	}
	t, err := template.New("layout.html").Funcs(formats()).ParseFS(files, "templates/layout.html", "templates/parts.html", "templates/"+name+"[._]*")
	if err == nil {
		parsed.Store(name, t)
	}
	return t, err
}

func (v *visit) render(status int, p page) error {
	p.Nonce, p.Here = rand.Text(), v.here()
	if v.client != nil {
		p.Visitor, p.Token, p.OrgName = &v.Caller, v.sessionToken(), v.orgName()
	}
	if p.Banner == nil {
		p.Banner = v.noticeBanner()
	}
	t, err := load(p.Template)
	if err != nil {
		return err
	}
	var body bytes.Buffer
	if err := t.Execute(&body, p); err != nil {
		return err
	}
	header := v.W.Header()
	header.Set("Content-Type", "text/html; charset=utf-8")
	var elsewhere string
	for _, scheme := range p.Leaves {
		elsewhere += " " + scheme + ":"
	}
	allowed := fmt.Sprintf(policy, p.Nonce, elsewhere)
	if p.Frames {
		allowed += "; frame-src 'self'"
	}
	header.Set("Content-Security-Policy", allowed)
	// A record's links must not be looked up before they are clicked.
	header.Set("X-DNS-Prefetch-Control", "off")
	header.Set("X-Frame-Options", "DENY")
	header.Set("Cross-Origin-Opener-Policy", "same-origin")
	// Addresses hold one-time codes; the origin alone keeps the Origin header on forms.
	header.Set("Referrer-Policy", "strict-origin")
	v.W.WriteHeader(status)
	_, _ = v.W.Write(body.Bytes()) // a visitor who has left cannot be told
	return nil
}

// orgName is empty for someone who works alone, and need not meet the word.
func (v *visit) orgName() string {
	orgs, _ := v.client.Orgs(v.Context(), api.Page{}) // the page does without it
	for _, org := range orgs.Data {
		if org.Current && (len(orgs.Data) > 1 || !v.Caller.Host) {
			return org.Name
		}
	}
	return ""
}

func (v *visit) show(p page) error { return v.render(http.StatusOK, p) }

// showRefused shows a form again, with why it was refused.
func (v *visit) showRefused(p page, err error) error {
	refusal := v.refusal(err)
	if refusal.Code == api.CodeSessionRequired {
		return err
	}
	p.Banner = refusalBanner(refusal)
	return v.render(refusal.Status, p)
}

func serveAsset(v *visit) error {
	content, err := fs.ReadFile(files, "assets/"+v.Param("name"))
	if err != nil {
		return api.Errorf(api.CodeNotFound, "There is no such file.")
	}
	v.W.Header().Set("Content-Type", assetTypes[path.Ext(v.Param("name"))])
	_, _ = v.W.Write(content)
	return nil
}

// assetTypes does not depend on the machine's own table, as package mime does.
var assetTypes = map[string]string{".css": "text/css; charset=utf-8", ".js": "text/javascript; charset=utf-8", ".svg": "image/svg+xml"}
