package mbox

import (
	"strings"
	"testing"

	"pdpp/internal/testenv/connectortest"
)

func TestSamples(t *testing.T) {
	for name, want := range map[string]int{"content-length": 29, "issue1189": 4, "simple": 3, "unmunged": 2} {
		t.Run(name, func(t *testing.T) {
			messages := messagesOf(t, collect(t, connectortest.Samples(t, "mbox", name+".mbox.txt"), nil))
			if got := distinctIDs(messages); got != want || len(messages) != want {
				t.Fatalf("got %d messages with %d ids, want %d", len(messages), got, want)
			}
			for _, m := range messages {
				if m.Body == "" && len(m.Attachments) == 0 {
					t.Errorf("%q has neither text nor attachments", m.Subject)
				}
				if name == "unmunged" && !strings.Contains(m.Body, "\nFrom Russia with love\n") {
					t.Errorf("body = %q, want its From line", m.Body)
				}
			}
		})
	}
}
