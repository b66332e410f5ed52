package cmdutil

import (
	"strings"

	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
)

// PrintAccess lists what ended with a member, a token or a project, and what survives.
func PrintAccess(w *ui.Writer, change *api.AccessChange) {
	if change == nil {
		return
	}
	describe := func(ref api.CredentialRef) string {
		return strings.TrimSpace(string(ref.Kind) + " " + ref.ID + " " + ref.Name)
	}
	for _, ref := range change.Ended {
		w.Field("ended", describe(ref))
	}
	for _, ref := range change.Surviving {
		w.Field("still_active", w.Warn(describe(ref)))
	}
}

// Survivors returns the grants and devices that outlive a change. Each has a command that revokes it.
func Survivors(change *api.AccessChange) (refs []api.CredentialRef) {
	if change == nil {
		return nil
	}
	for _, ref := range change.Surviving {
		if ref.Kind == api.CredentialGrant || ref.Kind == api.CredentialDevice {
			refs = append(refs, ref)
		}
	}
	return refs
}

// OfferRevokes prints the command that ends each survivor.
func OfferRevokes(w *ui.Writer, change *api.AccessChange) {
	for _, ref := range Survivors(change) {
		w.Next("pdppctl %ss revoke %s", ref.Kind, ref.ID)
	}
}
