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

// states gives the labels that show each value of is:. A message is read unless it is unread.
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

// judgeState goes by a boolean field of that name if the stream has one, and otherwise by labels.
func (p *Plan) judgeState(state State) Verdict {
	if i := slices.IndexFunc(p.shape.Declared, state.Name.IsFlag); i >= 0 {
		field := p.shape.Declared[i]
		if flag := gjson.GetBytes(p.object, gjson.Escape(field)); flag.IsBool() {
			return verdictOf(flag.Bool() != (state.Name == "read" && fieldOf(field) == "unread"))
		}
		return p.lacks("record of being " + string(state.Name))
	}
	labelled := p.judge(anyLabel(states[state.Name])) == Hit
	switch {
	case state.Name != "read" && state.Name != "unread":
		return verdictOf(labelled)
	case p.shape.Meaning.Kind != connector.KindMessage:
		return verdictOf(labelled && state.Name == "unread")
	case !p.has(labelFields):
		return p.lacks("record of being read")
	}
	return verdictOf(labelled == (state.Name == "unread"))
}
