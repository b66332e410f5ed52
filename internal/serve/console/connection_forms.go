package console

import (
	"pdpp/internal/serve/httpapi"
	"pdpp/pkg/api"
)

// confirmed is the value of a ticked checkbox.
const confirmed = "yes"

func (v *visit) ticked(name string) bool { return v.form.Get(name) == confirmed }

// revokeConnection passes an unticked box on as a wrong confirmation, so that
// the one revoke refuses it and audits the attempt.
func revokeConnection(v *visit) error {
	id, confirmation := v.ConnectionID, ""
	if v.ticked("confirm_revoke") {
		confirmation = id
	}
	result, err := v.client.RevokeConnection(v.Context(), id, api.RevokeOptions{ConfirmID: &confirmation, AtProvider: v.ticked("at_provider")})
	if api.CodeOf(err) == api.CodeConfirmationMismatch {
		err = api.Errorf(api.CodeConfirmationRequired, "The box was not ticked.")
	}
	if err != nil {
		return v.reportRefusal(connectionPath(id), dangerZone, err)
	}
	return v.report(connectionPath(id), notice{Outcome: revoked, ConnectionID: id, Kept: result.RecordCount, Provider: result.ProviderOutcome})
}

// deleteConnection always sends what was typed, even if that is nothing.
func deleteConnection(v *visit) error {
	id, typed := v.ConnectionID, v.form.Get("confirm_delete")
	result, err := v.client.DeleteConnection(v.Context(), id, api.DeleteOptions{ConfirmID: &typed, AtProvider: v.ticked("at_provider")})
	switch api.CodeOf(err) {
	case "":
		return v.report(httpapi.HomePath, notice{
			Outcome: deleted, ConnectionID: id, Deleted: &result.DeletionSummary,
			Provider: result.ProviderOutcome, LiveCredential: result.LiveCredentialDiscarded,
			PlainBackups: result.PlainBackupCount, PendingKeyrings: result.Erasure.KeyringsPending,
			KeyPending: result.Erasure.KeyPending, Links: len(result.LinkedPaths),
		})
	case api.CodeStorageFailed: // the row may be gone, and its page with it
		return v.reportRefusal(httpapi.HomePath, "", err)
	}
	return v.reportRefusal(connectionPath(id), dangerZone, err)
}

// conclude returns to the connection's page with the success, or with err.
func (v *visit) conclude(success outcome, err error) error {
	if err != nil {
		return v.reportRefusal(connectionPath(v.ConnectionID), "", err)
	}
	return v.report(connectionPath(v.ConnectionID), notice{Outcome: success})
}

func reactivateConnection(v *visit) error {
	_, err := v.client.ReactivateConnection(v.Context(), v.ConnectionID)
	return v.conclude(reactivated, err)
}

func adoptConnection(v *visit) error {
	_, err := v.client.AdoptConnection(v.Context(), v.ConnectionID)
	return v.conclude(adopted, err)
}

func renameConnection(v *visit) error {
	_, err := v.client.RenameConnection(v.Context(), v.ConnectionID, v.form.Get("display_name"))
	return v.conclude(renamed, err)
}

func startRun(v *visit) error {
	_, err := v.client.StartRun(v.Context(), v.ConnectionID, api.RunOptions{})
	return v.conclude(runStarted, err)
}

// cancelRun stops the run that the page showed, never one that began since.
func cancelRun(v *visit) error {
	_, err := v.client.CancelRun(v.Context(), v.form.Get("run_id"))
	return v.conclude(runCancelled, err)
}
