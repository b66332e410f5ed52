package surface

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	. "pdpp/internal/testenv/must"
)

// scenarios names, for each thing that the protocol promises an owner agent,
// the tests that show it: Go tests of this package, and scripts.
var scenarios = []struct {
	promise string
	tests   []string
}{
	{"Delete always has a typed status, and no address while it would be refused", []string{"TestEveryAdvertisedActionInEveryState", "TestTheCatalogueListsExactlyWhatAKeyCanCall"}},
	{"A delete by id erases that connection alone, frees its device and is audited", []string{"TestADeleteByIDTakesOneConnectionAndLeavesItsDevice", "delete.txtar", "another_orgs_connection.txtar"}},
	{"A delete by connector never picks among several", []string{"agent_walkthrough.txtar", "routes_by_connector.txtar"}},
	{"No delete is to be had over MCP", []string{"TestMCPOffersNoControlAction"}},
	{"Cancel is listed for what it is, at an address that bearers can use", []string{"TestCancelIsAdvertisedAsHarmlessAndServed"}},
	{"Cancel stops one run and takes nothing away", []string{"run_and_cancel.txtar"}},
	{"No cancel is to be had over MCP", []string{"TestMCPOffersNoControlAction"}},
	{"The metadata leads to the catalogue, and gives nothing away", []string{"TestTheMetadataIsTheSameForEveryOwner", "agent_walkthrough.txtar"}},
	{"MCP turns an owner's bearer away, and says where to go", []string{"TestMCPOffersNoControlAction", "mcp.txtar"}},
	{"One Amazon account is one row, with an id, a connector and a name", []string{"TestAmazonAccountsAreConnectionsOfOneTemplate"}},
	{"Two Amazon accounts share a connector and nothing else", []string{"TestAmazonAccountsAreConnectionsOfOneTemplate", "agent_walkthrough.txtar"}},
	{"An OAuth intent gives a URL, and nothing is active before the owner has used it", []string{"TestAnOAuthIntentWaitsForItsOwner", "intents.txtar"}},
	{"A browser-bound intent leaves the login and second factor to the owner", []string{"TestABrowserIntentLeavesSigningInToTheOwner"}},
	{"An intent that cannot be had says so, and why", []string{"TestAnUnsupportedIntentSaysWhy"}},
	{"Each connection says what it would do and refuse", []string{"TestEveryAdvertisedActionInEveryState", "agent_catalogue.txtar"}},
	{"Every action by connector refuses to guess", []string{"TestNamingOnlyAConnectorIsAmbiguousEverywhere"}},
	{"Subscriptions are in the catalogue, and on no connection", []string{"TestSubscriptionsAreAdvertisedOnceAndOnNoConnection"}},
	{"Advertising subscriptions opens nothing over MCP", []string{"TestMCPOffersNoControlAction"}},
	{"A rename names its agent in the audit log, and shows wherever the name does", []string{"TestARenameIsAttributedAndShowsEverywhere"}},
	{"A refused mutation gets the envelope and an event, without its secrets", []string{"TestEveryRouteByEveryCredential", "TestARefusalKeepsNoSecretThatItWasSent"}},
}

func TestEveryScenarioHasItsTests(t *testing.T) {
	var source strings.Builder
	for _, file := range Got(filepath.Glob("*_test.go"))(t) {
		source.Write(Got(os.ReadFile(file))(t))
	}
	for _, scenario := range scenarios {
		if len(scenario.tests) == 0 {
			t.Errorf("%s: no test is named", scenario.promise)
		}
		for _, name := range scenario.tests {
			_, err := os.Stat(filepath.Join("../../testdata/scripts", name))
			if err != nil && !strings.Contains(source.String(), "\nfunc "+name+"(t *testing.T)") {
				t.Errorf("%s: there is no %s", scenario.promise, name)
			}
		}
	}
}
