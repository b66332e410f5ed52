package console

import (
	"net/http"
	"net/url"

	"pdpp/pkg/api"
)

// maxItemsShown is how many missing items a page names, and how many different ones.
const maxItemsShown = 500

type verifyPage struct {
	Run            api.Run
	ConnectionName string
	// Result is nil once the daemon no longer holds it.
	Result *api.Verification
	// Unnamed means that Result's lists leave some items out.
	Unnamed bool
}

func startVerify(v *visit) error {
	started, err := v.client.VerifyConnection(v.Context(), v.ConnectionID, api.VerifyOptions{})
	if err != nil {
		return v.reportRefusal(connectionPath(v.ConnectionID), "", err)
	}
	return v.redirect(http.StatusSeeOther, "/dashboard/runs/"+url.PathEscape(started.RunID))
}

// showVerification is the page of a run that verifies.
func showVerification(v *visit, run api.Run, connectionName string) error {
	p := verifyPage{Run: run, ConnectionName: connectionName}
	result, err := v.client.Verification(v.Context(), run.ConnectionID)
	if err != nil && api.CodeOf(err) != api.CodeNotFound {
		return err
	}
	if result.RunID == run.RunID {
		p.Result, p.Unnamed = &result, max(len(result.Missing), len(result.Different)) > maxItemsShown
		result.Missing, result.Different = result.Missing[:min(len(result.Missing), maxItemsShown)], result.Different[:min(len(result.Different), maxItemsShown)]
	}
	return v.show(page{Template: "verify", Title: "Verify " + connectionName, Section: "records", Live: run.Status == api.RunActive, Data: p})
}
