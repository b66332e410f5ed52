package exports

import (
	"cmp"
	"path"
	"slices"
	"strings"
	"time"

	"pdpp/internal/base/filename"
)

// writeMessageFiles saves each message once, in its folder. A search of several connections has a folder for each.
func (e *Export) writeMessageFiles(to folder) error {
	var names, connectionNames filename.Set
	var folders folderNames
	several := slices.ContainsFunc(e.taken, func(src *source) bool { return src.origin != e.taken[0].origin })
	for _, o := range e.origins {
		top := ""
		if several {
			top = connectionNames.Take(filename.Safe(o.DisplayName, o.ID))
		}
		err := e.each(o.among(e.taken), func(r record) error {
			name := names.Take(path.Join(top, folders.messagePath(r)) + ".eml")
			return e.withMessage(r, func(m message) error {
				return to.add(file{name: name, modified: r.time(), write: m.write})
			})
		})
		if err != nil {
			return err
		}
	}
	return nil
}

const (
	maxFolderDepth  = 5
	maxSubjectRunes = 60
)

// folderNames remembers the path that each mail folder was given. The zero value knows none.
type folderNames map[string]string

// messagePath is "FOLDER/DAY SUBJECT".
func (known *folderNames) messagePath(r record) string {
	subject := []rune(filename.Safe(r.text(r.meaning().Title), "No subject"))
	name := strings.TrimRight(string(subject[:min(len(subject), maxSubjectRunes)]), ". ")
	if at := r.time(); !at.IsZero() {
		name = at.Local().Format(time.DateOnly) + " " + name
	}
	return path.Join(known.pathOf(folderOf(r, r.labels())), name)
}

func (known *folderNames) pathOf(folder string) string {
	if made, ok := (*known)[folder]; ok || folder == "" {
		return made
	}
	steps := strings.SplitN(folder, "/", maxFolderDepth)
	for i, step := range steps {
		steps[i] = filename.Safe(step, "_")
		// No folder may take the name of a message beside it.
		if strings.EqualFold(path.Ext(step), ".eml") {
			steps[i] += "_"
		}
	}
	if *known == nil {
		*known = folderNames{}
	}
	(*known)[folder] = path.Join(steps...)
	return (*known)[folder]
}

// These are in lower case. A state is a label that says nothing of where a message is,
// and the places are those that a folder of the owner's own comes before.
var (
	states = []string{"opened", "unread", "important", "starred", "flagged", "junk", "nonjunk", "notjunk", "all mail", "[gmail]/all mail", "[google mail]/all mail"}
	places = []string{"inbox", "sent", "drafts", "draft", "chat", "archived"}
)

// folderOf chooses the one of a message's labels that it is filed under, or "".
func folderOf(r record, labels []string) string {
	if mailbox := r.get("mailbox").Str; mailbox != "" && !isState(mailbox) {
		return mailbox
	}
	var own, usual string
	for _, label := range labels {
		switch lower := strings.ToLower(label); {
		case isState(label):
		case lower == "trash" || lower == "spam":
			return label
		case slices.Contains(places, lower):
			usual = cmp.Or(usual, label)
		default:
			own = cmp.Or(own, label)
		}
	}
	return cmp.Or(own, usual)
}

func isState(label string) bool {
	label = strings.ToLower(label)
	return slices.Contains(states, label) || slices.ContainsFunc([]string{"category ", "imap_", "$", `\`}, func(prefix string) bool {
		return strings.HasPrefix(label, prefix)
	})
}
