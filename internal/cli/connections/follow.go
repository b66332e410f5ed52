package connections

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

// followRun waits for a run that this command started, and so cancels it if
// interrupted. It fails unless the run succeeded.
func followRun(ctx context.Context, f *cmdutil.Factory, c *client.Client, runID string) (api.Run, error) {
	run, err := awaitRun(ctx, f, c, runID)
	if err != nil {
		return run, err
	}
	return run, concludeRun(context.WithoutCancel(ctx), f, c, run)
}

// awaitRun is followRun without the verdict.
func awaitRun(ctx context.Context, f *cmdutil.Factory, c *client.Client, runID string) (api.Run, error) {
	run, err := watchRun(ctx, f, c, runID)
	steady := context.WithoutCancel(ctx)
	if ctx.Err() != nil || errors.Is(err, ui.ErrCancelled) {
		if _, err := c.CancelRun(steady, runID); err == nil {
			problem := api.Errorf(cmdutil.CodeCancelled, "Interrupted. The run was cancelled.")
			problem.RunID = runID
			return run, problem
		}
		// It may have ended by itself meanwhile.
		run, err = c.Run(steady, runID)
	}
	return run, err
}

// watchRun shows a run's progress, notices and questions until it ends.
func watchRun(ctx context.Context, f *cmdutil.Factory, c *client.Client, runID string) (api.Run, error) {
	var notice, question string
	for {
		run, err := awaitNews(ctx, f, c, runID, notice, question)
		if err != nil || run.Status != api.RunActive {
			return run, err
		}
		if run.Notice != notice && run.Notice != "" {
			f.IO.Err.Sayf("%s %s", f.IO.Err.Warn("The connector says:"), run.Notice)
		}
		notice = run.Notice
		if run.Interaction != nil && run.Interaction.RequestID != question {
			question = run.Interaction.RequestID
			if err := handleQuestion(ctx, f, c, run); err != nil {
				return run, err
			}
		}
	}
}

// awaitNews shows progress until the run ends or has something new to say.
func awaitNews(ctx context.Context, f *cmdutil.Factory, c *client.Client, runID, notice, question string) (api.Run, error) {
	progress := f.IO.Progress("Reading")
	defer progress.Stop()
	for {
		run, err := c.WaitRun(ctx, runID, cmdutil.FollowEvery)
		if err != nil || run.Status != api.RunActive || run.Notice != notice || run.Interaction != nil && run.Interaction.RequestID != question {
			return run, err
		}
		progress.Update(describeProgress(run))
	}
}

func describeProgress(run api.Run) (message string, done, total int64) {
	switch {
	case run.Interaction != nil:
		return "Waiting for an answer", 0, 0
	case run.TriggerKind == api.TriggerVerify:
		bar := cmp.Or(run.Progress, &api.RunProgress{})
		return "Verifying: " + ui.Count(run.RecordsRead, "item"), bar.Count, bar.Total
	case run.Progress != nil && run.Progress.Message != "":
		return run.Progress.Message, run.Progress.Count, run.Progress.Total
	}
	return "Collecting: " + ui.Count(run.RecordsEmitted, "record"), 0, 0
}

// handleQuestion asks the user, or says how to answer from another terminal.
func handleQuestion(ctx context.Context, f *cmdutil.Factory, c *client.Client, run api.Run) error {
	if !f.IO.CanPrompt() {
		f.IO.Err.Sayf("%s %s", f.IO.Err.Warn("The connector asks:"), run.Interaction.Message)
		f.IO.Err.Next("%s", answerCommand(run))
		return nil
	}
	asking, stop := context.WithCancel(ctx)
	defer stop()
	go func() {
		defer stop()
		for now, err := run, error(nil); err == nil && now.Interaction != nil && now.Interaction.RequestID == run.Interaction.RequestID; {
			now, err = c.WaitRun(asking, run.RunID, cmdutil.FollowEvery)
		}
	}()
	answer, err := askInteraction(asking, f.IO, run.Interaction)
	if err != nil && asking.Err() != nil && ctx.Err() == nil {
		f.IO.Err.Sayf("The question was answered elsewhere, or has expired.")
		return nil
	}
	if err != nil {
		return err
	}
	if _, err := c.AnswerRun(ctx, run.RunID, answer); err != nil {
		f.Warnf("The answer was not taken: %v", err)
	}
	return nil
}

// concludeRun shows what an ended run left out, and fails unless it succeeded.
func concludeRun(ctx context.Context, f *cmdutil.Factory, c *client.Client, run api.Run) error {
	log := logOf(ctx, c, run)
	printLeftOut(f.IO.Err, run, log)
	return verdictOn(run, log)
}

func logOf(ctx context.Context, c *client.Client, run api.Run) []api.RunLogEntry {
	var log api.List[api.RunLogEntry]
	if run.SkipCount+run.NoteCount+run.RecordsRejected > 0 || run.Status == api.RunFailed {
		log, _ = c.RunLog(ctx, run.RunID) // without it, the counts still tell
	}
	return log.Data
}

// verdictOn fails unless an ended run succeeded.
func verdictOn(run api.Run, log []api.RunLogEntry) error {
	if run.Status == api.RunSucceeded {
		return nil
	}
	problem := api.Errorf(api.CodeRunFailed, "%s", describeFailure(run)).Next("pdppctl runs logs %s", run.RunID)
	// A connector that crashed explains itself on stderr only.
	if run.Failure != nil && run.Failure.Code == "" {
		problem.Message += stderrCause(log)
	}
	problem.RunID, problem.ConnectionID = run.RunID, run.ConnectionID
	return problem
}

// printLeftOut shows losses before notes, which would otherwise crowd them out.
func printLeftOut(w *ui.Writer, run api.Run, log []api.RunLogEntry) {
	labels := map[string]string{"skip": "skipped:", "rejected": "rejected:", "note": "warning:"}
	var shown int64
	for _, wantNotes := range []bool{false, true} {
		for _, entry := range log {
			label, unfinished := labels[entry.Kind], entry.Reason == "incomplete" // shown however many others there are
			if label == "" || wantNotes != (entry.Kind == "note") || shown >= cmdutil.NotesShown && !unfinished {
				continue
			}
			if unfinished {
				label = "incomplete:"
			} else if entry.Reason == "columns_read" {
				label = "columns:"
			}
			w.Sayf("%s %s", w.Warn(label), cmp.Or(entry.Message, entry.Reason))
			shown++
		}
	}
	switch leftOut := run.SkipCount + run.RecordsRejected; {
	case leftOut+run.NoteCount <= shown:
	case leftOut == 0:
		w.Sayf(`In all, %s about records that were stored: see "pdppctl runs logs %s".`, ui.Count(run.NoteCount, "warning"), run.RunID)
	default:
		w.Sayf(`In all, %s skipped and %s rejected: see "pdppctl runs logs %s".`, ui.Number(run.SkipCount), ui.Number(run.RecordsRejected), run.RunID)
	}
}

func describeFailure(run api.Run) string {
	failure := run.Failure
	if failure == nil || failure.Message == "" {
		reason := "no reason given"
		if run.TerminalReason != nil {
			reason = *run.TerminalReason
		}
		if run.Status == api.RunCancelled {
			return fmt.Sprintf("The run was cancelled (%s).", reason)
		}
		return fmt.Sprintf("The run failed (%s).", reason)
	}
	text := fmt.Sprintf("%s (%s)", strings.TrimSpace(failure.Message), cmp.Or(failure.Code, failure.Reason))
	if failure.RecoveryHint != "" {
		text += "\nHint: " + failure.RecoveryHint
	}
	return text
}
