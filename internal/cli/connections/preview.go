package connections

import (
	"context"
	"maps"
	"slices"
	"strings"

	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
)

func printPreviewTitle(w *ui.Writer, verb string, plan api.DeletePreview) {
	w.Sayf("%s %s (%s, %s, %s)", w.Bold(verb), w.Bold(plan.DisplayName), plan.ConnectionID, plan.ConnectorKey, w.Status(plan.Status))
	label := "Source"
	for _, name := range slices.Sorted(maps.Keys(plan.Settings)) {
		w.Item(label, "%s=%s", name, plan.Settings[name])
		label = ""
	}
}

func printRevokePreview(w *ui.Writer, plan api.DeletePreview, atProvider bool) {
	printPreviewTitle(w, "Revoke", plan)
	stops := "future collection"
	if plan.HasSchedule {
		stops += ", scheduled runs included"
	}
	if plan.Refusal != nil && plan.Refusal.Code == api.CodeRunActive {
		stops += ", and the run in progress"
	}
	w.Item("Stops", "%s", stops)
	w.Item("Keeps", "%s, still readable; grants; the audit log", w.Bold(ui.Count(plan.RecordCount, "record")))
	if len(plan.Grants) > 0 {
		printGrants(w, plan.Grants, "can still read what was collected")
	}
	printCredentialFate(w, plan.Credential, atProvider, "is kept, unused, and stays valid at the provider")
	w.Item("Undo", "pdppctl connections reactivate %s", plan.ConnectionID)
	w.Printf("\n")
}

func printDeletePreview(w *ui.Writer, plan api.DeletePreview, opts deleteOptions) {
	printPreviewTitle(w, "Delete", plan)
	w.Item("Erases", "%s, %s on disk", w.Bad(ui.Count(plan.RecordCount, "record")), ui.Bytes(plan.SizeBytes))
	if len(plan.Streams) > 1 {
		w.Item("", "in %s", describeStreams(plan.Streams))
	}
	w.Item("", "with its %s", describeBelongings(plan))
	if plan.StoreUnreadable {
		w.Item("", "%s", w.Warn("Its store cannot be read; these are the last counts known."))
	}
	w.Item("Keeps", "other connections, grants and the audit log")
	if len(plan.Grants) > 0 {
		printGrants(w, plan.Grants, "will lose this data")
	}
	printCredentialFate(w, plan.Credential, opts.atProvider, "is discarded while still valid at the provider")
	if opts.export.To != "" {
		w.Item("Export", "to %s first; if that fails, nothing is erased", opts.export.To)
		printUnsaved(w, opts.unsaved)
	}
	if missing := plan.MissingOriginals; missing != nil {
		w.Item("Lacks", "%s", w.Warn(missing.Message))
		w.Item("", "To gain them: %s", missing.NextStep)
	}
	printCopiesAtStake(w, plan, opts)
	if plan.Status == api.StatusActive {
		w.Item("Undo", "none; to stop collecting and keep the records, revoke instead")
	} else {
		w.Item("Undo", "none")
	}
	w.Printf("\n")
}

func describeBelongings(plan api.DeletePreview) string {
	parts := []string{"settings"}
	if plan.BlobCount > 0 {
		parts = append(parts, ui.Count(plan.BlobCount, "attachment"))
	}
	if plan.Credential != nil {
		parts = append(parts, "credential")
	}
	if plan.HasSchedule {
		parts = append(parts, "schedule")
	}
	if plan.DeviceRefs > 0 {
		parts = append(parts, "device link")
	}
	return strings.Join(parts, ", ") + " and history of " + ui.Count(plan.RunCount, "run")
}

func printGrants(w *ui.Writer, grants []api.GrantRef, fate string) {
	names := make([]string, len(grants))
	for i, grant := range grants {
		names[i] = grant.ClientName + " (" + grant.GrantID + ")"
	}
	w.Item("Grants", "%s %s", strings.Join(names, ", "), fate)
	for _, grant := range grants {
		if grant.LastReadAt == nil {
			w.Item("", "%s has not read it", grant.ClientName)
		} else {
			w.Item("", "%s last read it %s", grant.ClientName, ui.Ago(*grant.LastReadAt))
		}
	}
}

func printCredentialFate(w *ui.Writer, credential *api.CredentialStanding, atProvider bool, otherwise string) {
	switch {
	case credential == nil || !credential.Live:
	case atProvider && credential.Revocable:
		w.Item("Provider", "is asked to revoke the token, unless an active connection shares it")
	case credential.Revocable:
		w.Item("Provider", "the token %s, unless it is revoked there too (--at-provider)", otherwise)
	case credential.ManageURL != "":
		w.Item("Provider", "the credential %s; withdraw it at %s", otherwise, credential.ManageURL)
	default:
		w.Item("Provider", "the credential %s; withdraw it there yourself", otherwise)
	}
}

// offerAtProvider asks whether to end the token too, where that can be done.
func offerAtProvider(ctx context.Context, streams *ui.Streams, credential *api.CredentialStanding) (bool, error) {
	if credential == nil || !credential.Live || !credential.Revocable {
		return false, nil
	}
	return streams.Confirm(ctx, "Also revoke the token at the provider?", false)
}

func printProviderResult(w *ui.Writer, result api.ProviderResult) {
	w.Field("provider_outcome", result.ProviderOutcome)
	w.Field("provider_message", result.ProviderMessage)
	w.Field("provider_url", result.ProviderURL)
}
