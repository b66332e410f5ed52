package mailparse

import (
	"slices"
	"strings"
	"unicode"
)

// A message's original has whatever goes past these limits.
const (
	maxLinks     = 500
	maxLinkBytes = 2 << 10
)

// link notes an address that the message leads to.
func (p *parser) link(address string) {
	address = strings.TrimSpace(address)
	scheme, _, _ := strings.Cut(address, ":")
	switch strings.ToLower(scheme) {
	case "http", "https", "ftp", "mailto", "tel":
	default:
		return
	}
	links := p.message.Links
	if len(links) < maxLinks && len(address) <= maxLinkBytes && !slices.Contains(links, address) {
		p.message.Links = append(links, strings.Clone(address))
	}
}

// linksIn notes the addresses that are written out in plain text.
func (p *parser) linksIn(text string) {
	for len(p.message.Links) < maxLinks {
		mark := strings.Index(text, "://")
		if mark < 0 {
			return
		}
		start := mark
		for start > 0 && text[start-1]|0x20 >= 'a' && text[start-1]|0x20 <= 'z' {
			start--
		}
		length := strings.IndexFunc(text[mark:], func(r rune) bool { return unicode.IsSpace(r) || strings.ContainsRune(`<>"`, r) })
		if length < 0 {
			length = len(text) - mark
		}
		address := strings.TrimRight(text[start:mark+length], ".,;:!?']")
		if !strings.Contains(address, "(") {
			address = strings.TrimRight(address, ").,")
		}
		p.link(address)
		text = text[mark+length:]
	}
}
