package cli

import (
	"bytes"
	"context"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
	"pdpp/internal/store/home"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

// demoPhrase is in one of the sample messages.
const demoPhrase = "under the blue flowerpot"

// tour runs the demo's commands through the real command line.
type tour struct {
	streams *ui.Streams
	home    home.Dir
	client  *client.Client
	prompts bool
	steps   int
	// err is the first failure, after which nothing more is run or shown.
	err error
}

type demoResult struct {
	ConnectionID       string `json:"connection_id"`
	DeletedRecordCount int64  `json:"deleted_record_count"`
	FilesBefore        int    `json:"files_with_text_before"`
	FilesAfter         int    `json:"files_with_text_after"`
	SiblingRecordCount int64  `json:"sibling_record_count"`
}

func (t *tour) run(ctx context.Context) (demoResult, error) {
	t.streams.Out.Sayf("This demo keeps everything in a temporary folder, apart from your own data.")

	t.step("Import a mailbox and a bank statement")
	t.command(ctx, 0, "import", "mail.mbox", "--name", "Mail", "--yes")
	t.command(ctx, 0, "import", "bank.csv", "--name", "Bank", "--yes")
	mail := t.lookUp(ctx, "mbox")
	result := demoResult{ConnectionID: mail.ConnectionID, DeletedRecordCount: mail.RecordCount}

	t.step("Revoke the mailbox: collection stops, and the records stay")
	t.ceremony(ctx, "revoke", mail.ConnectionID)
	t.command(ctx, api.CodeConnectionInactive.Exit(), "connections", "run", mail.ConnectionID)
	t.command(ctx, 0, "records", "list", mail.ConnectionID)
	result.FilesBefore = t.search(ctx)

	t.step("Delete the mailbox: its key is destroyed, and its records leave the disk")
	t.ceremony(ctx, "delete", mail.ConnectionID)
	result.FilesAfter = t.search(ctx)
	if t.err == nil && (result.FilesBefore == 0 || result.FilesAfter > 0) {
		t.err = cmdutil.Failf("The text should have been on disk before the delete, and gone after it.")
	}

	t.step("The bank statement is untouched, and the audit log remembers")
	t.command(ctx, 0, "connections", "list")
	t.command(ctx, 0, "audit", "list", "--connection", mail.ConnectionID)
	result.SiblingRecordCount = t.lookUp(ctx, "csv").RecordCount
	return result, t.err
}

func (t *tour) step(title string) {
	t.steps++
	if t.err == nil {
		t.streams.Out.Printf("\n%s\n", t.streams.Out.Bold(ui.Number(t.steps)+". "+title))
	}
}

func (t *tour) command(ctx context.Context, want int, args ...string) {
	if t.err == nil {
		t.expect(want, t.execute(ctx, args))
	}
}

// ceremony gives someone who mistypes the id another go.
func (t *tour) ceremony(ctx context.Context, verb, id string) {
	args := []string{"connections", verb, id}
	if !t.prompts {
		t.command(ctx, 0, append(args, "--yes", "--confirm-id", id)...)
		return
	}
	if t.err != nil {
		return
	}
	exit := t.execute(ctx, args)
	for exit == api.CodeConfirmationMismatch.Exit() {
		exit = t.execute(ctx, args)
	}
	t.expect(0, exit)
}

func (t *tour) execute(ctx context.Context, args []string) int {
	if ctx.Err() != nil {
		return cmdutil.ExitCancelled
	}
	t.streams.Out.Printf("\n%s\n", t.streams.Out.Command("$ pdppctl "+cmdutil.ShellWords(args)))
	return run(ctx, cmdutil.ForDemo(t.streams, t.client), args)
}

func (t *tour) expect(want, got int) {
	if got == cmdutil.ExitCancelled {
		t.err = api.Errorf(cmdutil.CodeCancelled, "The demo was cancelled.")
	} else if got != want {
		t.err = cmdutil.Failf("The demo's last command exited %d, not %d.", got, want)
	}
}

func (t *tour) lookUp(ctx context.Context, connector string) (conn api.Connection) {
	if t.err == nil {
		conn, t.err = t.client.ResolveConnector(ctx, connector, cmdutil.AnyStatus)
	}
	return conn
}

// search returns how many files of the home give up the phrase: in their bytes,
// or to the daemon, which has the keys.
func (t *tour) search(ctx context.Context) int {
	var page api.SearchPage
	if t.err == nil {
		page, t.err = t.client.Search(ctx, api.SearchQuery{Text: strconv.Quote(demoPhrase)})
	}
	if t.err != nil {
		return 0
	}
	var found []string
	for _, hit := range page.Data {
		found = append(found, "connections/"+hit.ConnectionID+"/data.db, sealed under the key in keys/"+hit.ConnectionID)
	}
	found = slices.Compact(found)
	t.err = filepath.WalkDir(string(t.home), func(path string, entry fs.DirEntry, err error) error {
		if err != nil || !entry.Type().IsRegular() {
			return err
		}
		content, err := os.ReadFile(path)
		if bytes.Contains(content, []byte(demoPhrase)) {
			found = append(found, path[len(t.home)+1:])
		}
		return err
	})
	w := t.streams.Out
	w.Printf("\nSearching the stores, and every byte of the data directory, for %q:\n", demoPhrase)
	for _, path := range found {
		w.Printf("  %s %s\n", w.Warn("found in"), path)
	}
	if len(found) == 0 && t.err == nil {
		w.Printf("  %s\n", w.Good("not found: the text is no longer on disk"))
	}
	return len(found)
}
