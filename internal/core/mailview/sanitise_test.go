package mailview

import (
	"regexp"
	"slices"
	"strings"
	"testing"

	"golang.org/x/net/html"

	"pdpp/internal/domain/sentmail"
)

func TestSanitiseKeepsTheLookAndCountsWhatItLeavesOut(t *testing.T) {
	sent := sanitise(sentmail.Message{
		HTML: `<style><!-- p { color: rgb(1, 2, 3); background: url('cid:logo') } --></style><table bgcolor="red"><tr><td style="padding: 4px">` +
			`<img src="CID:logo"><img src="cid:drawing"><img src="cid:absent"><img src="//shop.example/pixel">` +
			`<a href="https://thief.example/" target="_top">bank.example</a> <a href="/dashboard">Relative</a>`,
		Pictures: map[string][]byte{"cid:logo": []byte("GIF89a"), "cid:drawing": []byte(`<svg xmlns="http://www.w3.org/2000/svg"/>`)},
	})
	for _, want := range []string{
		"color: rgb(1, 2, 3); background: url(data:image/gif;base64,R0lGODlh)", `<table bgcolor="red">`, `<td style="padding: 4px">`,
		`<img src="data:image/gif;base64,R0lGODlh">`, `target="_blank"`, ">thief.example</span></a> Relative",
	} {
		if !strings.Contains(sent.HTML, want) {
			t.Errorf("%q is missing from %s", want, sent.HTML)
		}
	}
	if sent.RemoteCount != 1 || sent.MissingCount != 2 || len(sent.Links) != 1 || sent.Links[0].Text != "bank.example" {
		t.Errorf("got %d remote, %d missing and the links %v", sent.RemoteCount, sent.MissingCount, sent.Links)
	}
}

var fetchingStyle = regexp.MustCompile(`(?i)@import|@font-face|image-set\(|\\|url\(`)

// FuzzSanitise reads the result as a browser does, and finds nothing in it that runs or fetches.
func FuzzSanitise(f *testing.F) {
	for _, seed := range []string{
		`<script>a</script><img src=x onerror=a srcset="//a.example 1x"><a href="java&#9;script:a">b</a><base href="//a.example">`,
		`<style>@\69mport "//a.example"; p { background: u\72l(//a.example); content: image-set("//a.example" 1x) } q { background: url(//a.example</style>`,
		`<svg><style><img src=//a.example></style></svg><math><mtext><table><mglyph><style><!--</style><img title="--><iframe src=//a.example>">`,
		`<body background="//a.example" style="background: URL( '//a.example' )"><form action=//a.example><input type=image src=//a.example>`,
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, page string) {
		shown := sanitise(sentmail.Message{HTML: page}).HTML
		root, err := html.Parse(strings.NewReader(shown))
		if err != nil {
			t.Skip("too deeply nested to read back")
		}
		fetches := func(css string) bool {
			return fetchingStyle.MatchString(strings.ReplaceAll(css, "url(data:image/", ""))
		}
		for node := range root.Descendants() {
			bad := node.Type == html.ElementNode && slices.Contains(strings.Fields("script iframe object embed link base form input svg math video audio"), node.Data)
			bad = bad || node.Parent.Data == "style" && fetches(node.Data)
			for _, attr := range node.Attr {
				switch attr.Key {
				case "style":
					bad = bad || fetches(attr.Val)
				case "src", "background", "srcset", "ping", "http-equiv":
					bad = bad || !strings.HasPrefix(attr.Val, "data:image/")
				case "href":
					scheme, _, _ := strings.Cut(strings.ToLower(attr.Val), ":")
					bad = bad || !slices.Contains([]string{"http", "https", "mailto", "tel"}, scheme)
				default:
					bad = bad || strings.HasPrefix(attr.Key, "on")
				}
			}
			if bad {
				t.Fatalf("%q survives in %s", node.Data, shown)
			}
		}
	})
}
