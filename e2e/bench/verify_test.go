package bench_test

import (
	"testing"
	"time"

	. "pdpp/internal/testenv/must"
	"pdpp/pkg/api"
)

// verify requires that every message is matched.
func (r *rig) verify(id string, messages int) {
	ctx := r.b.Context()
	for runID := Must(r.api.VerifyConnection(ctx, id, api.VerifyOptions{})).RunID; Must(r.api.Run(ctx, runID)).Status == api.RunActive; {
		time.Sleep(20 * time.Millisecond)
	}
	if got := Must(r.api.Verification(ctx, id)); !got.Complete || got.MatchedCount != int64(messages) {
		r.b.Fatalf("matched %d of %d messages: %s", got.MatchedCount, messages, got.Verdict)
	}
}

func BenchmarkVerifyAgainstImport(b *testing.B) {
	r, messages := newRig(b), scaled(30_000)
	path := everydayMail(messages).file(r)
	var verified, imported timings
	for range 5 {
		var id string
		imported = append(imported, timed(func() { id = r.importMail(path, messages, true) }))
		r.awaitIndex(id)
		verified = append(verified, timed(func() { r.verify(id, messages) }))
	}
	compareTimes(b, verified.median(), imported.median(), atMost(1))
}
