package ical

import (
	"strings"

	"pdpp/internal/base/lazyre"
	"pdpp/internal/connectors/format/mailparse"
)

// markup matches what only HTML has. Plain text may well hold <ann@example.org> or <b>.
var markup = lazyre.New(`(?i)<br\s*/?>|</(a|b|i|u|p|div|span|ul|ol|li|strong|em|font|table|h[1-6]|body|html|html-blob)>`)

// readable returns what a reader sees of a description, which Google and Outlook write as
// HTML, and the addresses of its links. The event's original keeps the tags.
func readable(description string) string {
	if !markup().MatchString(description) {
		return description
	}
	page := description
	// Google mixes tags with plain line ends.
	if !strings.Contains(strings.ToLower(page), "<body") {
		page = strings.ReplaceAll(page, "\n", "<br>")
	}
	var links []string
	text := mailparse.HTMLToText(page, func(address string) { links = append(links, address) })
	const mostLinks = 100
	for _, address := range links[:min(len(links), mostLinks)] {
		if !strings.Contains(text, address) {
			text += "\n" + address
		}
	}
	return text
}
