package console

import (
	"fmt"
	"net/http"
	"strings"

	"pdpp/pkg/api"
)

// banner tells the visitor what came of a form.
type banner struct {
	Tone tone
	// Code is the outcome or the error code, as pdppctl prints it.
	Code        string
	Title, Text string
	// Command is what to run next, if anything.
	Command string
	Deleted *api.DeletionSummary
	Anchor  string
}

type bannerText struct{ title, text string }

// refusalTexts words the refusals whose next step is on the page. Any other
// shows the daemon's own message.
var refusalTexts = map[api.Code]bannerText{
	api.CodeConnectionInactive:   {"This connection is already revoked", "Nothing was changed. It collects nothing until you reactivate it, and its records are kept."},
	api.CodeRunActive:            {"Not deleted: a run is in progress", "Nothing was erased. Cancel the run or let it finish, then delete again."},
	api.CodeDefaultAccount:       {"Not deleted: this is a default account", "Nothing was erased. An ingest made this connection and the next would make it again. Adopt it first, or revoke it instead."},
	api.CodeConnectionNotFound:   {"Connection not found", "It may have been deleted, or belong to another org. Nothing was changed."},
	api.CodeConfirmationMismatch: {"Not confirmed", "What you typed is not the id, so nothing was changed. Type it exactly as shown."},
	api.CodeConfirmationRequired: {"Not confirmed", "Nothing was changed. Tick the box to confirm, then try again."},
	api.CodeJobRunning:           {"This scope is already being revoked", "No second job can start until the first has ended."},
	api.CodePathNotAllowed:       {"That path is not allowed", "Nothing was changed. You can upload the file, or ask the daemon’s own user to allow its folder with “pdppctl orgs allow-path”. pdpp’s own files are never read."},
	api.CodeCSRFInvalid:          {"This form has expired", "Nothing was changed. Reload the page and try again; cookies must be allowed."},
}

func refusalBanner(refusal *api.Error) *banner {
	shown := &banner{Tone: bad, Code: string(refusal.Code)}
	if own, ok := refusalTexts[refusal.Code]; ok {
		shown.Title, shown.Text = own.title, own.text
		return shown
	}
	shown.Text = refusal.Message
	if strings.HasPrefix(refusal.NextStep, "pdppctl ") {
		shown.Command = refusal.NextStep
	} else if refusal.NextStep != "" && !strings.Contains(refusal.NextStep, " --") { // flags mean nothing on a page
		shown.Text += " " + refusal.NextStep
	}
	switch status := refusal.Code.Status(); {
	case status == http.StatusUnauthorized || status == http.StatusTooManyRequests:
		shown.Title = "Not signed in"
	case status == http.StatusForbidden:
		shown.Title = "Not allowed"
	case status == http.StatusNotFound:
		shown.Title = "Not found"
	case status >= http.StatusInternalServerError:
		shown.Title = "Something went wrong"
	default:
		shown.Title = "That was not done"
	}
	return shown
}

// outcome names a success.
type outcome string

const (
	revoked         outcome = "revoked"
	deleted         outcome = "deleted"
	reactivated     outcome = "reactivated"
	adopted         outcome = "adopted"
	renamed         outcome = "renamed"
	connected       outcome = "connected"
	connectedIdle   outcome = "connected_idle"
	runStarted      outcome = "run_started"
	runCancelled    outcome = "run_cancelled"
	runAnswered     outcome = "run_answered"
	scheduleSet     outcome = "schedule_set"
	schedulePaused  outcome = "schedule_paused"
	scheduleResumed outcome = "schedule_resumed"
	scheduleRemoved outcome = "schedule_removed"
	agentApproved   outcome = "approved"
	agentDenied     outcome = "denied"
	appApproved     outcome = "granted"
	appDenied       outcome = "not_granted"
	accessEnded     outcome = "access_ended"
	grantEnded      outcome = "grant_ended"
)

var outcomeTexts = map[outcome]bannerText{
	revoked:         {"Connection revoked", ""},
	deleted:         {"Connection deleted", ""},
	reactivated:     {"Connection reactivated", "It may collect again."},
	adopted:         {"Connection adopted", "It is now an ordinary connection, and can be deleted."},
	renamed:         {"Connection renamed", ""},
	connected:       {"Connection added", "Its first run has started."},
	connectedIdle:   {"Connection added", "No run was started."},
	runStarted:      {"Run started", ""},
	runCancelled:    {"Run cancelled", "What it had collected is kept."},
	runAnswered:     {"Answer sent", "It went to the connector and was not stored."},
	scheduleSet:     {"Schedule saved", ""},
	schedulePaused:  {"Schedule paused", ""},
	scheduleResumed: {"Schedule resumed", ""},
	scheduleRemoved: {"Schedule removed", ""},
	agentApproved:   {"Agent approved", "It can now collect its token. “pdppctl tokens revoke” ends that at any time."},
	appApproved:     {"Access granted", "The app can now collect its token."},
	appDenied:       {"Request denied", "The app gets nothing."},
	grantEnded:      {"One grant ended", "The app can still read under its other grants, which are listed below. “Revoke app” ends them all."},
	accessEnded:     {"Access ended", "Its token no longer works. What it has already read stays with it."},
	agentDenied:     {"Agent denied", "It gets no token."},
}

var providerTexts = map[api.ProviderOutcome]string{
	api.ProviderRevoked:        "The provider has revoked the token.",
	api.ProviderAlreadyInvalid: "The provider no longer accepted the token.",
	api.ProviderUnsupported:    "The provider cannot be asked to revoke the credential; withdraw it there yourself.",
	api.ProviderSharedGrant:    "The token was left valid, because another connection shares it.",
	api.ProviderFailed:         "The provider did not confirm that the token is revoked.",
}

func outcomeBanner(n notice) *banner {
	own := outcomeTexts[n.Outcome]
	shown := &banner{Tone: good, Code: string(n.Outcome), Title: own.title, Text: own.text, Deleted: n.Deleted}
	switch n.Outcome {
	case revoked:
		shown.Text = fmt.Sprintf("Collection has stopped. Kept and still readable: %s.", count(n.Kept, "record"))
	case deleted:
		shown.Text = fmt.Sprintf("Erased %s of %s and freed %s. Grants and audit history are kept.",
			count(n.Deleted.DeletedRecordCount, "record"), n.ConnectionID, byteSize(n.Deleted.BytesFreed))
	}
	switch {
	case n.Provider != "":
		shown.Text += " " + providerTexts[n.Provider]
	case n.LiveCredential:
		shown.Text += " The provider may still accept its credential; withdraw it there."
	}
	if n.PlainBackups > 0 {
		shown.Text += fmt.Sprintf(" It is still in %s.", count(int64(n.PlainBackups), "plain backup"))
	}
	if n.KeyPending {
		shown.Text += " Its key is pending, because the keys folder is away; the daemon destroys it once the folder is back."
		shown.Tone, shown.Command = caution, "pdppctl doctor"
	}
	if n.Links > 0 {
		shown.Text += fmt.Sprintf(" Its folder had %s to files elsewhere, which were not erased.", count(int64(n.Links), "link"))
		shown.Tone = caution
	}
	if n.PendingKeyrings > 0 {
		shown.Text += fmt.Sprintf(" It can still be restored through %s that could not be reached, until the file is back.", count(int64(n.PendingKeyrings), "keyring"))
		shown.Tone, shown.Command = caution, "pdppctl keyrings list"
	}
	if n.Provider == api.ProviderFailed {
		shown.Tone, shown.Command = caution, "pdppctl connections revoke "+n.ConnectionID+" --at-provider"
	}
	return shown
}
