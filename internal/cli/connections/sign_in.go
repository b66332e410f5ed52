package connections

import (
	"context"
	"os"
	"time"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

const intentPollInterval = 150 * time.Millisecond

// awaitSignIn sends the owner to an intent's URL, and returns the intent once
// it is completed. An interrupt cancels it, so that a page left open connects nothing.
func awaitSignIn(ctx context.Context, f *cmdutil.Factory, c *client.Client, intent api.Intent, noBrowser bool) (api.Intent, error) {
	if intent.Status != api.IntentPending {
		return intent, intentFailure(intent)
	}
	f.IO.Err.Sayf("Sign in at this address, in a browser on this machine:")
	f.IO.Err.Printf("\n  %s\n\n", intent.NextStep.URL)
	if !noBrowser && (f.IO.Err.IsTerminal() || os.Getenv("BROWSER") != "") {
		_ = openBrowser(intent.NextStep.URL) // the address is on the screen
	}
	if f.IO.Err.IsTerminal() {
		defer f.IO.Progress("Waiting for the provider; Ctrl-C cancels").Stop()
	}
	settled, err := awaitIntent(ctx, c, intent.IntentID)
	if ctx.Err() != nil {
		steady := context.WithoutCancel(ctx)
		if _, err := c.CancelIntent(steady, intent.IntentID); api.CodeOf(err) != api.CodeInvalidState {
			return intent, ui.ErrCancelled
		}
		settled, err = awaitIntent(steady, c, intent.IntentID) // the provider answered first
	}
	if err == nil && settled.Status != api.IntentCompleted {
		err = intentFailure(settled)
	}
	return settled, err
}

// awaitIntent returns an intent once it is no longer pending.
func awaitIntent(ctx context.Context, c *client.Client, id string) (api.Intent, error) {
	for {
		intent, err := c.Intent(ctx, id)
		if err != nil || intent.Status != api.IntentPending {
			return intent, err
		}
		select {
		case <-ctx.Done():
			return intent, ctx.Err()
		case <-time.After(intentPollInterval):
		}
	}
}

// intentFailure says why an intent that is over made no connection.
func intentFailure(intent api.Intent) error {
	switch {
	case intent.Failure != nil:
		return intent.Failure
	case intent.Status == api.IntentBlocked:
		return api.Errorf(api.CodeInvalidState, "%s", intent.NextStep.Reason).Next("%s", intent.NextStep.Command)
	}
	return cmdutil.Failf("The intent %s is %s, so nothing was changed.", intent.IntentID, intent.Status)
}

// printPendingSignIn is awaitSignIn for --no-wait.
func printPendingSignIn(f *cmdutil.Factory, intent api.Intent) error {
	if intent.Status != api.IntentPending {
		return intentFailure(intent)
	}
	return f.Print(intent, func(w *ui.Writer) { printIntent(w, intent) })
}
