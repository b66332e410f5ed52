package surface

import (
	"os"
	"strings"
	"testing"

	"pdpp/internal/testenv"
	. "pdpp/internal/testenv/must"
)

func TestTheAuditPageListsEveryEventOfARoute(t *testing.T) {
	t.Parallel()
	rows := strings.Split(string(Got(os.ReadFile("../../docs/reference/audit.md"))(t)), "\n")
	for _, op := range fetchDocument(t, testenv.Start(t, testenv.Options{})).operations {
		event := op.Get("x-audit-event").Str
		cut, listed := strings.LastIndex(event, ".")+1, event == ""
		for _, row := range rows {
			listed = listed || strings.Contains(row, "`"+event+"`") || strings.Contains(row, "`"+event[:cut]) && strings.Contains(row, "`"+event[cut:]+"`")
		}
		if !listed {
			t.Errorf("docs/reference/audit.md does not list %s, the event of %s", event, op.id)
		}
	}
}
