package github

import (
	"strings"
	"testing"

	"pdpp/internal/testenv/connectortest"
	"pdpp/internal/testenv/githubtest"
	"pdpp/pkg/connector"
)

func TestSingleSignOnGapsAreReportedAndAskedForAgain(t *testing.T) {
	server := githubtest.Start(t, 1, 5, 5)
	server.HideOrganizations("21955855,20582480")
	partial, _ := run(t, server, nil)
	if partial.Reasons() != "sso_required sso_required sso_required" || !strings.Contains(partial.Skips[2].Message, "21955855, 20582480") {
		t.Fatalf("skips = %+v", partial.Skips)
	}
	server.HideOrganizations("")
	whole, _ := run(t, server, partial.State)
	wantCounts(t, whole, 1, 5, 5)
	if len(whole.Skips) > 0 {
		t.Errorf("skips = %+v", whole.Skips)
	}
}

func TestAnotherCredentialReadsEverythingAgain(t *testing.T) {
	server := githubtest.Start(t, 1, 5, 5)
	as := func(name, token, signIn string, prior connectortest.State) connectortest.Result {
		return connectortest.Run(t, Collect,
			connectortest.Settings{"base_url": server.Root, name: githubtest.Token + token, "PDPP_SIGN_IN_ID": signIn}, prior)
	}
	first := as("token", "", "", nil)
	wantCounts(t, as("token", "", "", first.State), 1, 1, 1)
	wantCounts(t, as("token", "-wider", "", first.State), 1, 5, 5)

	signedIn := as(connector.EnvAccessToken, "", "sin_1", nil)
	wantCounts(t, as(connector.EnvAccessToken, "-refreshed", "sin_1", signedIn.State), 1, 1, 1)
	wantCounts(t, as(connector.EnvAccessToken, "-wider", "sin_2", signedIn.State), 1, 5, 5)
}
