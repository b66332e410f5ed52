package mailview

import (
	"slices"
	"strings"

	"golang.org/x/net/html"
	"golang.org/x/net/html/atom"

	"pdpp/internal/base/lazyre"
)

// styleSheets returns the text of a page's style elements, which the sanitiser drops.
func styleSheets(page string) (sheets []string) {
	tokens := html.NewTokenizer(strings.NewReader(page))
	for kind := tokens.Next(); kind != html.ErrorToken; kind = tokens.Next() {
		if kind != html.StartTagToken {
			continue
		}
		name, _ := tokens.TagName()
		if atom.Lookup(name) == atom.Style && tokens.Next() == html.TextToken {
			sheets = append(sheets, string(tokens.Text()))
		}
	}
	return sheets
}

// callPattern matches an address, and the name of any function or at-rule.
var callPattern = lazyre.New(`(?i)url\([^)]*\)|[\w-]+\(|@[\w-]+`)

var harmlessCalls = strings.Fields(`@media @supports and( not( is( where( nth-child( nth-of-type( rgb( rgba( hsl( hsla( calc( min( max( clamp( var(
	linear-gradient( radial-gradient( rect( scale( rotate( translate( translatex( translatey(`)

// style leaves CSS no way to fetch. With escapes gone, a function or an at-rule can only be
// written out, and one that is not known to be harmless gets a name that browsers pass over.
func (r *rewriter) style(css string) string {
	// Old mail wraps its sheet in a comment. Any other "<" could end the element.
	css = strings.NewReplacer("<!--", " ", "-->", " ", "<", " ", `\`, " ").Replace(css)
	return callPattern().ReplaceAllStringFunc(css, func(call string) string {
		switch {
		case strings.HasSuffix(call, ")"):
			if picture := r.embed(strings.Trim(call[len("url("):len(call)-1], `"' `)); picture != "" {
				return "url(" + picture + ")"
			}
			return " none "
		case slices.Contains(harmlessCalls, strings.ToLower(call)):
			return call
		case call[0] == '@':
			return "@removed"
		}
		return "removed("
	})
}
