package mailparse

import (
	"cmp"
	"encoding/csv"
	"net/mail"
	"slices"
	"strconv"
	"strings"
)

func (p *parser) setFields(head header) {
	m := p.message
	m.Subject = p.headerText(head["subject"])
	m.From, m.To = p.headerText(head["from"]), p.headerText(head["to"])
	m.Cc, m.Bcc = p.headerText(head["cc"]), p.headerText(head["bcc"])
	m.FromAddress = address(p.decode([]byte(head["from"]), ""))

	m.MessageID = first(p.messageIDs(head["message-id"]))
	m.InReplyTo = first(p.messageIDs(head["in-reply-to"]))
	m.References = p.messageIDs(head["references"])
	m.ThreadID = cmp.Or(p.headerText(head[gmailThread]), first(m.References), m.InReplyTo, m.MessageID)

	if m.Date = ParseDate(head["date"]); m.Date == nil && head["date"] != "" {
		m.lose("date_unreadable", "its date "+strconv.Quote(clip(head["date"], 80))+" could not be read, so date is null")
	}
	received := head["received"]
	m.ReceivedAt = ParseDate(received[strings.LastIndexByte(received, ';')+1:])

	m.Labels = p.labels(head)
	_, m.GmailLabels = head["x-gmail-labels"]
	m.readState(head)
}

func first(list []string) string {
	if len(list) == 0 {
		return ""
	}
	return list[0]
}

// messageIDs returns the ids in a field, without their angle brackets.
func (p *parser) messageIDs(field string) []string {
	ids := []string{}
	field = p.decode([]byte(field), "")
	if field != "" && !strings.ContainsAny(field, "< \t") {
		return append(ids, field)
	}
	for _, piece := range strings.Split(field, "<")[1:] {
		id, _, _ := strings.Cut(piece, ">")
		if id = strings.Join(strings.Fields(id), ""); id != "" {
			ids = append(ids, id)
		}
	}
	return ids
}

// address returns the first address in a field, in lower case.
func address(field string) string {
	field = withoutComments(field)
	if list, err := mail.ParseAddressList(field); err == nil && len(list) > 0 {
		return strings.ToLower(list[0].Address)
	}
	words := strings.FieldsFunc(field, func(r rune) bool { return strings.ContainsRune(" \t<>(),;\"", r) })
	for _, word := range slices.Backward(words) {
		if strings.Contains(word, "@") {
			return strings.ToLower(word)
		}
	}
	return ""
}

// withoutComments drops what stands in parentheses, even within an address. A
// field whose parentheses do not pair, or that has its only address in them, stays as it is.
func withoutComments(field string) string {
	if !strings.Contains(field, "(") {
		return field
	}
	var kept []byte
	depth, quoted := 0, false
	for i := 0; i < len(field); i++ {
		start := i
		switch b := field[i]; {
		case b == '\\':
			i = min(i+1, len(field)-1)
		case b == '"' && depth == 0:
			quoted = !quoted
		case b == '(' && !quoted:
			depth++
		case b == ')' && depth > 0:
			depth--
			continue
		}
		if depth == 0 {
			kept = append(kept, field[start:i+1]...)
		}
	}
	if depth > 0 || !slices.Contains(kept, '@') {
		return field
	}
	return string(kept)
}

func (p *parser) labels(head header) []string {
	all := splitLabels(p.headerText(head["x-gmail-labels"]))
	if keywords := p.headerText(head["x-keywords"]); strings.Contains(keywords, ",") {
		all = append(all, splitLabels(keywords)...)
	} else {
		all = append(all, strings.Fields(keywords)...)
	}
	all = append(all, strings.Fields(p.headerText(head["x-mozilla-keys"]))...)
	labels, seen := []string{}, map[string]bool{"": true}
	for _, label := range all {
		if label = strings.TrimSpace(label); !seen[label] {
			labels, seen[label] = append(labels, label), true
		}
	}
	return labels
}

// splitLabels reads a list in which Gmail quotes the labels that hold a comma.
func splitLabels(list string) []string {
	if strings.Contains(list, `"`) {
		reader := csv.NewReader(strings.NewReader(list))
		reader.LazyQuotes, reader.TrimLeadingSpace = true, true
		if labels, err := reader.Read(); err == nil {
			return labels
		}
	}
	return strings.Split(list, ",")
}
