package mailparse

import (
	"bytes"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/net/html"
	"golang.org/x/net/html/atom"

	"pdpp/internal/base/lazyre"
)

var metaPattern = lazyre.New(`(?i)<meta[^>]+charset\s*=\s*["']?([\w.:-]+)`)

// metaCharset ignores a claim to be UTF-16, which could not have been read as ASCII.
func metaCharset(page []byte) string {
	match := metaPattern().FindSubmatch(page[:min(len(page), 2<<10)])
	if match == nil || bytes.HasPrefix(bytes.ToLower(match[1]), []byte("utf-16")) {
		return ""
	}
	return string(match[1])
}

// HTMLToText returns what a reader would see. It builds no tree, so memory
// does not depend on how the page is nested.
func HTMLToText(page string, link func(address string)) string {
	var out pageText
	tokens := html.NewTokenizer(strings.NewReader(page))
	for {
		switch kind := tokens.Next(); kind {
		case html.ErrorToken:
			return out.text.String()
		case html.TextToken:
			if !out.hidden {
				out.write(tokens.Text())
			}
		case html.StartTagToken, html.EndTagToken, html.SelfClosingTagToken:
			name, hasAttributes := tokens.TagName()
			tag := atom.Lookup(name)
			for hasAttributes && (tag == atom.A || tag == atom.Area) {
				var key, value []byte
				key, value, hasAttributes = tokens.TagAttr()
				if string(key) == "href" {
					link(string(value))
				}
			}
			if kind == html.SelfClosingTagToken || tag == atom.Noscript {
				tokens.NextIsNotRawText()
			}
			out.tag(tag, kind == html.StartTagToken)
		default:
		}
	}
}

// pageText collapses white space as a browser does.
type pageText struct {
	text strings.Builder
	// breaks and space are owed before the next visible character.
	breaks       int
	space        bool
	hidden       bool
	preformatted bool
}

func (t *pageText) tag(tag atom.Atom, opens bool) {
	switch tag {
	case atom.Script, atom.Style, atom.Title:
		t.hidden = opens
	case atom.Br:
		t.breaks = min(t.breaks+1, 2)
	case atom.Pre:
		t.preformatted, t.breaks = opens, 2
	case atom.P, atom.Blockquote, atom.Hr, atom.H1, atom.H2, atom.H3, atom.H4, atom.H5, atom.H6:
		t.breaks = 2
	case atom.Div, atom.Table, atom.Tr, atom.Ul, atom.Ol, atom.Li, atom.Dt, atom.Dd, atom.Center,
		atom.Section, atom.Article, atom.Header, atom.Footer, atom.Address:
		t.breaks = max(t.breaks, 1)
	case atom.Td, atom.Th, atom.Img:
		t.space = true
	default:
	}
}

func (t *pageText) write(words []byte) {
	for len(words) > 0 {
		if n := visibleASCII(words); n > 0 {
			t.separate()
			t.text.Write(words[:n])
			words = words[n:]
			continue
		}
		r, size := utf8.DecodeRune(words)
		words = words[size:]
		switch {
		case r == '\u200b', r == '\u034f', r == '\u00ad', r == '\ufeff', r == '\u200c' && t.space:
			// Newsletters pad their preview line with these invisible characters.
		case unicode.IsSpace(r) && !t.preformatted:
			t.space = true
		default:
			t.separate()
			t.text.WriteRune(r)
		}
	}
}

// visibleASCII returns how many bytes at the start can be copied as they are: printable ASCII, with single spaces between.
func visibleASCII(text []byte) (n int) {
	for i, b := range text {
		if b > ' ' && b < utf8.RuneSelf {
			n = i + 1
		} else if b != ' ' || i == 0 || i > n {
			break
		}
	}
	return n
}

func (t *pageText) separate() {
	switch {
	case t.text.Len() == 0:
	case t.breaks > 0:
		t.text.WriteString("\n\n"[:t.breaks])
	case t.space:
		t.text.WriteByte(' ')
	}
	t.breaks, t.space = 0, false
}
