package outlook

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"pdpp/internal/base/shred"
	"pdpp/internal/connectors/format/textfile"
)

// CodeNoReadpst is the failure of a .pst file on a machine without readpst.
const CodeNoReadpst = "readpst_missing"

// PST visits each message of an Outlook data file, with its folder, such as
// "Inbox/Travel". It tells skip of everything else. readpst can only write
// plain files, which are overwritten afterwards.
func PST(ctx context.Context, file textfile.File, visit func(folder string, message io.Reader) error, skip func(reason, message string)) (err error) {
	program, err := exec.LookPath("readpst")
	if err != nil {
		return textfile.Errorf(CodeNoReadpst, "%s is an Outlook data file, which takes the program readpst to read: install it "+
			"(`sudo apt install pst-utils`, `sudo dnf install libpst` or `brew install libpst`) and run the connection again", file.Name)
	}
	work, err := os.MkdirTemp("", "pst")
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, shred.Remove(work)) }()
	source, out := file.Path, filepath.Join(work, "out")
	if source == "" {
		source = filepath.Join(work, "in.pst")
		if err := copyOut(file, source); err != nil {
			return err
		}
	}
	if err := os.Mkdir(out, 0o700); err != nil {
		return err
	}
	// One job, or the files' numbers would depend on timing. Without -D, readpst passes over "Deleted Items" in silence.
	report, failure := exec.CommandContext(ctx, program, "-D", "-e", "-8", "-j", "0", "-o", out, "--", source).CombinedOutput()
	if ctx.Err() != nil {
		return ctx.Err()
	}
	found, err := listItems(out)
	if err != nil {
		return err
	}
	if failure != nil {
		lines := strings.Split(strings.TrimSpace(string(report)), "\n")
		cause := fmt.Sprintf("readpst: %v: %s", failure, textfile.Excerpt(lines[len(lines)-1]))
		if len(found.messages) == 0 {
			return textfile.Errorf(textfile.CodeMalformed, "%s is damaged or cut short (%s): export it again, or mend it with Outlook's Inbox Repair tool", file.Name, cause)
		}
		skip("cut_short", fmt.Sprintf("%s could not be read to its end (%s); later messages are missing", file.Name, cause))
	}
	found.reportOthers(file.Name, skip)
	found.reportUnread(file.Name, source, report, skip)
	for _, path := range found.messages {
		if err := visitFile(out, path, visit); err != nil {
			return err
		}
	}
	return nil
}

func copyOut(file textfile.File, path string) error {
	content, err := file.Open()
	if err != nil {
		return err
	}
	defer content.Close()
	target, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	_, err = io.Copy(target, content)
	return errors.Join(err, target.Close())
}

// pstItems are the files that readpst wrote, by their paths below its folder.
type pstItems struct {
	messages []string
	// others counts what is not mail, by folder.
	others map[string]int
	total  int
}

func listItems(out string) (pstItems, error) {
	found := pstItems{others: map[string]int{}}
	err := fs.WalkDir(os.DirFS(out), ".", func(path string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil || !entry.Type().IsRegular():
			return err
		case filepath.Ext(path) == ".eml":
			found.messages = append(found.messages, path)
		default:
			found.others[filepath.Dir(path)]++
		}
		found.total++
		return nil
	})
	slices.SortFunc(found.messages, func(a, b string) int {
		return cmp.Or(strings.Compare(filepath.Dir(a), filepath.Dir(b)), len(a)-len(b), strings.Compare(a, b))
	})
	return found, err
}

func (found pstItems) reportOthers(name string, skip func(reason, message string)) {
	for _, folder := range slices.Sorted(maps.Keys(found.others)) {
		skip("not_mail", fmt.Sprintf("%s: left out the contacts, appointments or journal entries in %s (%d); export those from Outlook as vCard or iCalendar",
			name, textfile.Excerpt(folder), found.others[folder]))
	}
}

// reportUnread tells of the items that readpst wrote no file for. Its own counts
// take in folders and hidden settings, and leave out all that is in a folder
// that it skipped, so they serve only if the file's index cannot be read.
func (found pstItems) reportUnread(name, source string, report []byte, skip func(reason, message string)) {
	unread, where := 0, ""
	for _, match := range regexp.MustCompile(`"(.*)" - \d+ items done, ([1-9]\d*) items skipped`).FindAllSubmatch(report, -1) {
		count, _ := strconv.Atoi(string(match[2]))
		unread += count
		where += ", " + textfile.Excerpt(string(match[1]))
	}
	if held, err := countItems(source); err == nil && held >= found.total {
		unread = held - found.total
	}
	if where != "" {
		where = "; look in " + where[len(", "):]
	}
	if unread > 0 {
		skip("item_unreadable", fmt.Sprintf("%s: readpst passed over items (%d), such as tasks, notes or damaged messages%s", name, unread, where))
	}
}

func visitFile(out, path string, visit func(folder string, message io.Reader) error) error {
	content, err := os.Open(filepath.Join(out, path))
	if err != nil {
		return err
	}
	defer content.Close()
	// The outermost folder is named after the data file.
	_, folder, _ := strings.Cut(filepath.Dir(path), "/")
	return visit(folder, newSteadyMessage(content))
}
