package access

import (
	"cmp"
	"slices"
	"strings"

	"github.com/charmbracelet/x/ansi"

	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
)

func printGrantPreview(w *ui.Writer, summary api.GrantSummary) {
	w.Sayf("%s will be able to read:", w.Bold(summary.Grant.Client.Display.Name))
	printGrantTerms(w, summary)
}

// printGrantTerms says in plain words what a grant shows and what it hides.
func printGrantTerms(w *ui.Writer, summary api.GrantSummary) {
	grant, label := summary.Grant, "From"
	for _, conn := range summary.Connections {
		switch conn.Status {
		case "deleted":
			w.Item(label, "%s, which was %s: nothing is left to read", conn.ConnectionID, w.Warn("deleted"))
		case string(api.StatusRevoked):
			w.Item(label, "%s (%s), revoked but still readable", conn.DisplayName, conn.ConnectionID)
		default:
			w.Item(label, "%s (%s)", conn.DisplayName, conn.ConnectionID)
		}
		label = ""
	}
	for i, stream := range grant.Streams {
		printGrantStream(w, stream, summary.Streams[i])
		if len(stream.InstanceIDs) < len(summary.Connections) {
			w.Item("Only of", "%s", strings.Join(stream.InstanceIDs, ", "))
		}
	}
	switch {
	case grant.CoversLaterRecords():
		w.Item("Later", "records collected later are covered too")
	case grant.AccessMode == api.AccessContinuous:
		w.Item("Later", "changes to these records are covered, and no other record is")
	default:
		w.Item("Later", "records collected later stay hidden")
	}
	if purpose := cmp.Or(grant.PurposeDescription, grant.PurposeCode); purpose != "" && purpose != api.PurposeUnstated {
		w.Item("Purpose", "%s", purpose)
	}
	if keep := grant.Retention; keep != nil {
		w.Item("Retention", "%s, then %s, as the app declared", keep.MaxDuration, keep.OnExpiry)
	}
	if summary.Evidence != nil {
		for _, claim := range summary.Evidence.Claims {
			w.Item("It said", "%s (unverified)", claim)
		}
	}
	switch {
	case grant.RevokedAt != nil:
		w.Item("Revoked", "%s", ui.Time(*grant.RevokedAt))
	case grant.ExpiresAt == nil:
		w.Item("Expires", "%s; it lasts until you revoke it", w.Warn("never"))
	default:
		w.Item("Expires", "%s (%s)", ui.Time(*grant.ExpiresAt), ui.Ago(*grant.ExpiresAt))
	}
}

func printGrantStream(w *ui.Writer, stream api.GrantStream, reach api.GrantReach) {
	w.Item("Stream", "%s: %s of %s now", w.Bold(stream.Name), ui.Number(reach.RecordCount), ui.Count(reach.TotalRecords, "record"))
	switch fields := strings.Join(stream.Fields, ", "); {
	case slices.Equal(stream.Fields, []string{api.Wildcard}):
		w.Item("Fields", "all, whatever they are")
	case len(reach.HiddenFields) == 0:
		w.Item("Fields", "%s", fields)
	default:
		w.Item("Fields", "only %s, and each record's key", fields)
		w.Item("Hidden", "%s", strings.Join(reach.HiddenFields, ", "))
	}
	w.Item("Time", "%s", describeTimeConstraint(stream.TimeConstraint))
	if len(stream.Resources) > 0 {
		w.Item("Records", "only %s", strings.Join(stream.Resources, ", "))
	}
	if len(reach.Sample) > 0 {
		var values []string
		for _, field := range reach.Sample[0].Fields {
			values = append(values, field.Name+": "+ansi.Truncate(ui.Clean(field.Text), 40, "…"))
		}
		w.Item("Newest", "%s", strings.Join(values, "; "))
	}
}

func describeTimeConstraint(limit *api.TimeConstraint) string {
	switch {
	case limit == nil:
		return "any"
	case limit.Until == nil:
		return limit.Field + " from " + ui.Time(*limit.Since) + " on"
	case limit.Since == nil:
		return limit.Field + " before " + ui.Time(*limit.Until)
	}
	return limit.Field + " from " + ui.Time(*limit.Since) + " and before " + ui.Time(*limit.Until)
}
