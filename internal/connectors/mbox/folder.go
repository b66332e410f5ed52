package mbox

import (
	"path"
	"slices"
	"strings"

	"pdpp/internal/connectors/format/mailparse"
)

// addFolder labels a message with its folder, unless Gmail has given its labels.
func addFolder(message *mailparse.Parsed, folder string) {
	if folder != "" && !message.GmailLabels && !slices.Contains(message.Labels, folder) {
		message.Labels = append(message.Labels, folder)
	}
}

// mailboxFolder is folderOf for a mailbox. One that comes alone may be called anything, such as
// "export (2).mbox", so its name counts only if it is that of a usual folder.
func (c *collector) mailboxFolder(file string) string {
	folder := folderOf(file, false)
	if c.files > 1 || strings.Contains(file, ".sbd/") || strings.Contains(file, ".mbox/") {
		return folder
	}
	usual := []string{"inbox", "sent", "sent items", "sent mail", "sent messages", "drafts", "trash", "deleted items", "junk", "spam"}
	if name := path.Base(folder); slices.Contains(usual, strings.ToLower(name)) {
		return name
	}
	return ""
}

// folderOf returns the mail folder that a file's place shows, as its mail program named it.
// A file is either a mailbox, and so itself a folder, or a single message.
func folderOf(file string, single bool) string {
	steps := strings.Split(file, "/")
	// An archive's name says nothing of the mail.
	for i, step := range slices.Backward(steps[:len(steps)-1]) {
		if isArchive(step) {
			steps = steps[i+1:]
			break
		}
	}
	last := len(steps) - 1
	isApple := func(step string) bool { return strings.EqualFold(path.Ext(step), ".mbox") }
	switch {
	case slices.ContainsFunc(steps[:last], isApple):
		// Apple Mail's folders are packages, with levels of its own between and within them.
		steps = slices.DeleteFunc(steps[:last], func(step string) bool { return !isApple(step) })
	case single && last > 0 && (steps[last-1] == "cur" || steps[last-1] == "new"):
		return maildirFolder(steps[:last-1])
	case single:
		steps = steps[:last]
	}
	for i, step := range steps {
		steps[i] = withoutExtensions(step)
	}
	return strings.Join(steps, "/")
}

// addMaildirState reads the flags that end a file's name, as in "1700000000.M1.host:2,FS".
func addMaildirState(message *mailparse.Parsed, file string) {
	// Windows allows no colon in a name.
	_, flags, flagged := strings.Cut(strings.NewReplacer(";2,", ":2,", "!2,", ":2,").Replace(path.Base(file)), ":2,")
	if place := path.Base(path.Dir(file)); place == "new" && path.Ext(file) != ".eml" || place == "cur" && flagged {
		flags, _, _ = strings.Cut(flags, ".")
		message.SetState(strings.Contains(flags, "S"), strings.Contains(flags, "F"))
	}
}

// maildirFolder reads the layout in which ".Work.Projects" lies beside the inbox's own files.
func maildirFolder(steps []string) string {
	if len(steps) == 0 {
		return "Inbox"
	}
	switch last := steps[len(steps)-1]; {
	case strings.HasPrefix(last, "."):
		return strings.ReplaceAll(last[1:], ".", "/")
	case strings.EqualFold(last, "Maildir"):
		return "Inbox"
	}
	return strings.Join(steps, "/")
}

func isArchive(name string) bool {
	return slices.Contains([]string{".zip", ".tar", ".tgz", ".gz", ".bz2", ".xz", ".zst"}, strings.ToLower(path.Ext(name)))
}

func withoutExtensions(name string) string {
	for isArchive(name) || slices.Contains([]string{".mbox", ".mbx", ".sbd"}, strings.ToLower(path.Ext(name))) {
		name = strings.TrimSuffix(name, path.Ext(name))
	}
	return name
}
