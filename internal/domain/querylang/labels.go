package querylang

import (
	"maps"
	"slices"
	"strings"

	"github.com/tidwall/gjson"

	"pdpp/pkg/connector"
)

// folders gives the names that mail services have for each of Gmail's places.
var folders = map[string][]string{
	"sent":    {"sent", "sent-mail", "sent-items", "sent-messages"},
	"drafts":  {"drafts", "draft"},
	"draft":   {"drafts", "draft"},
	"trash":   {"trash", "bin", "deleted-items", "deleted-messages"},
	"spam":    {"spam", "junk", "junk-email", "junk-e-mail", "bulk-mail"},
	"archive": {"archive", "archives", "archived"},
	"chats":   {"chats", "chat"},
}

// states gives the labels that show each value of is:.
var states = map[Field][]string{
	"unread":    {"unread"},
	"read":      {"unread"},
	"starred":   {"starred", "flagged"},
	"important": {"important"},
	"snoozed":   {"snoozed"},
	"muted":     {"muted"},
	"draft":     folders["draft"],
	"sent":      folders["sent"],
}

// KnownStates lists the values of is: that labels can show.
func KnownStates() []Field { return slices.Sorted(maps.Keys(states)) }

// labelName evens out a folded label. As in Gmail, a dash stands for a space or a slash.
func labelName(folded string) string {
	for _, parent := range []string{"[gmail]/", "[google mail]/", "inbox.", "inbox/", `\`} {
		folded = strings.TrimPrefix(folded, parent)
	}
	return strings.ReplaceAll(strings.ReplaceAll(strings.TrimSpace(folded), " ", "-"), "/", "-")
}

// inFolder is the condition for in:.
func inFolder(folded string) Node {
	name := labelName(folded)
	if folders[name] == nil {
		return Label{name}
	}
	return anyLabel(folders[name])
}

func anyLabel(names []string) (either Or) {
	for _, name := range names {
		either = append(either, Label{name})
	}
	return either
}

// judgeState goes by a boolean field of that name if the record has one, and otherwise by labels.
func (p *Plan) judgeState(state State) Verdict {
	i := slices.IndexFunc(p.shape.Declared, state.Name.IsFlag)
	if i >= 0 && p.shows(p.shape.Declared[i]) {
		field := p.shape.Declared[i]
		if flag := gjson.GetBytes(p.object, gjson.Escape(field)); flag.IsBool() {
			return verdictOf(flag.Bool() != (state.Name == "read" && fieldOf(field) == "unread"))
		}
	}
	labelled, isMessage := p.judge(anyLabel(states[state.Name])) == Hit, p.shape.Meaning.Kind == connector.KindMessage
	switch {
	case i >= 0 && (!isMessage || states[state.Name] == nil):
		return p.lacks("record of being " + string(state.Name))
	case state.Name != "read" && state.Name != "unread":
		return verdictOf(labelled)
	case !isMessage:
		return verdictOf(labelled && state.Name == "unread")
	case labelled || p.judge(Label{"opened"}) == Hit:
		return verdictOf(labelled == (state.Name == "unread"))
	}
	// A folder's name does not say that a message was read.
	return p.lacks("record of being read")
}
