package mailparse

import (
	"slices"
	"strconv"
	"strings"
)

// The bits of X-Mozilla-Status.
const (
	mozillaRead     = 0x0001
	mozillaStarred  = 0x0004
	mozillaExpunged = 0x0008
)

// Takeout names Gmail's own labels in the language of the account.
var (
	unreadLabels = []string{"unread", "ungelesen", "non lu", "non lus", "no leído", "no leídos", "da leggere", "non letto", "não lida", "não lidas", "não lido",
		"ongelezen", "oläst", "olästa", "ulest", "uleste", "ulæst", "ulæste", "nieprzeczytane", "непрочитанные", "未読", "未读", "읽지 않음"}
	starredLabels = []string{"starred", "markiert", "suivis", "messages suivis", "destacado", "destacados", "speciali", "com estrela", "met ster",
		"stjärnmärkt", "stjernemerket", "stjernemarkeret", "oznaczone gwiazdką", "помеченные", "スター付き", "已加星标", "별표"}
)

// SetState records what a source says of a message apart from its text.
func (m *Message) SetState(read, starred bool) { m.Unread, m.Starred = new(!read), starred }

// readState goes by the headers that mail programs add to the messages in their files.
func (m *Parsed) readState(head header) {
	labelled := func(names []string) bool {
		return slices.ContainsFunc(m.Labels, func(label string) bool { return slices.Contains(names, strings.ToLower(label)) })
	}
	mozilla, err := strconv.ParseUint(head["x-mozilla-status"], 16, 16)
	m.Expunged = err == nil && mozilla&mozillaExpunged != 0
	status, hasStatus := head["status"]
	switch {
	case m.GmailLabels:
		m.SetState(!labelled(unreadLabels), labelled(starredLabels))
	case err == nil:
		m.SetState(mozilla&mozillaRead != 0, mozilla&mozillaStarred != 0)
	case hasStatus && strings.Trim(status, "ROU ") == "":
		m.SetState(strings.Contains(status, "R"), strings.Contains(head["x-status"], "F"))
	}
}
