package console_test

import (
	"html"
	"io"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"regexp"
	"strings"

	"pdpp/internal/testenv"
	. "pdpp/internal/testenv/must"
	"pdpp/pkg/api"
)

// visitor sends what a browser would, and also what its forms would not let it.
type visitor struct {
	*site
	http  *http.Client
	token string
}

// answer is the page at the end of any redirects.
type answer struct {
	status int
	url    *url.URL
	header http.Header
	body   string
}

func (a answer) find(pattern string) string {
	if match := regexp.MustCompile(pattern).FindStringSubmatch(a.body); match != nil {
		return html.UnescapeString(match[1])
	}
	return ""
}

func (a answer) banner() string { return a.find(`class="banner [^>]* data-code="([^"]*)"`) }

func (s *site) stranger() *visitor {
	transport := &http.Transport{}
	s.t.Cleanup(transport.CloseIdleConnections)
	return &visitor{site: s, http: &http.Client{Jar: Got(cookiejar.New(nil))(s.t), Transport: transport, Timeout: testenv.Patience}}
}

func (s *site) owner() *visitor {
	s.t.Helper()
	v := s.stranger()
	equal(s.t, "the page after the link", v.follow(s.link()).url.Path, "/dashboard/records")
	return v
}

func (s *site) member(role string) *visitor {
	s.t.Helper()
	email := role + "@org.example"
	s.addMember(email, role)
	v := s.stranger()
	v.get("/owner/login")
	equal(s.t, "the page after signing in", v.post("/owner/login", "email", email, "password", password).url.Path, "/dashboard/records")
	return v
}

// follow opens a one-time link and presses its button.
func (v *visitor) follow(link string) answer {
	return v.post("/owner/link", "code", v.get(link).find(`name="code" value="([^"]*)"`))
}

func (v *visitor) session() string {
	for _, cookie := range v.http.Jar.Cookies(Got(url.Parse(v.URL))(v.t)) {
		if cookie.Name == api.SessionCookie {
			return cookie.Value
		}
	}
	return ""
}

func (v *visitor) get(path string) answer { v.t.Helper(); return v.send(http.MethodGet, path, "", nil) }

// post sends the fields, with the token of the last page unless they hold one.
func (v *visitor) post(path string, namesAndValues ...string) answer {
	v.t.Helper()
	form := url.Values{}
	for i := 0; i < len(namesAndValues); i += 2 {
		form.Add(namesAndValues[i], namesAndValues[i+1])
	}
	if !form.Has("_csrf") {
		form.Set("_csrf", v.token)
	}
	return v.send(http.MethodPost, path, "application/x-www-form-urlencoded", strings.NewReader(form.Encode()))
}

func (v *visitor) send(method, path, mediaType string, body io.Reader) answer {
	v.t.Helper()
	req := Got(http.NewRequestWithContext(v.t.Context(), method, v.URL+strings.TrimPrefix(path, v.URL), body))(v.t)
	req.Header.Set("Accept", "text/html")
	req.Header.Set("Content-Type", mediaType)
	resp, err := v.http.Do(req)
	if err != nil {
		v.t.Fatal(err)
	}
	defer resp.Body.Close()
	a := answer{resp.StatusCode, resp.Request.URL, resp.Header, string(Got(io.ReadAll(resp.Body))(v.t))}
	if token := a.find(`name="_csrf" value="([^"]*)"`); token != "" {
		v.token = token
	}
	return a
}
