package mbox

import (
	"fmt"
	"testing"

	"pdpp/internal/connectors/format/mailparse"
	"pdpp/internal/testenv/connectortest"
)

const separator = "From billing@shop.example Mon Jan  1 10:00:00 2024\n"

// letter is one entry of a mailbox.
func letter(subject, body string) string {
	return fmt.Sprintf("%sFrom: Billing <billing@shop.example>\nMessage-ID: <%s@shop.example>\nSubject: %[2]s\n\n%s\n\n", separator, subject, body)
}

func collect(t testing.TB, path string, prior connectortest.State) connectortest.Result {
	t.Helper()
	return connectortest.Run(t, Collect, connectortest.Settings{"path": path}, prior)
}

func messagesOf(t testing.TB, result connectortest.Result) []mailparse.Message {
	t.Helper()
	return connectortest.Data[mailparse.Message](t, result, mailparse.Stream)
}

func distinctIDs(messages []mailparse.Message) int {
	ids := map[string]bool{}
	for _, m := range messages {
		ids[m.ID] = true
	}
	return len(ids)
}
