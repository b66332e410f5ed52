package bench_test

import (
	"bufio"
	"encoding/csv"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"

	. "pdpp/internal/testenv/must"
	"pdpp/pkg/api"
)

func (r *rig) searchTime(text, connectionID string, hits int) time.Duration {
	q := api.SearchRequest{Syntax: api.SyntaxQuery, Order: api.OrderRelevance}
	q.Text, q.ConnectionID = text, connectionID
	return timed(func() {
		if found := len(Must(r.api.Find(r.b.Context(), q)).Data); found != hits && *shrink == 1 {
			r.b.Fatalf("%s has %d hits, not %d", text, found, hits)
		}
	})
}

func (r *rig) reopen() {
	r.Restart()
	r.api = r.BearerClient()
	Must(r.api.Health(r.b.Context()))
}

// BenchmarkSearchAMillion times a search against a first page of the same messages,
// with the store open and when it must be opened.
func BenchmarkSearchAMillion(b *testing.B) {
	r, messages := newRig(b), scaled(1_000_000)
	path, _ := r.mailbox(1, messages, 0)
	var id string
	peak := r.peakMemory(func() { id = r.awaitIndex(r.importMail(path, messages, true)) })
	b.Run("memory", func(b *testing.B) { bound(b, "daemon-MB", peak, atMost(250)) })
	firstPage := func() time.Duration {
		return timed(func() { Must(r.api.StreamRecords(b.Context(), "messages", api.RecordQuery{})) })
	}
	for _, sought := range []struct {
		word string
		hits int
	}{{absentWord, 0}, {"turkey", 0}, {"stork", 0}, {"wren", 0}, {"owl", 0}, {rareWord, 1}, {rareShortWord, 1}} {
		for _, state := range []struct {
			name   string
			trials int
			before func()
		}{{"open", 101, func() {}}, {"closed", 9, r.reopen}} {
			var search, page timings
			for range state.trials {
				state.before()
				search = append(search, r.searchTime(sought.word, id, sought.hits))
				state.before()
				page = append(page, firstPage())
			}
			b.Run(sought.word+"-"+state.name, func(b *testing.B) { compareTimes(b, search.median(), page.median(), atMost(2)) })
		}
	}
}

// BenchmarkSearchFiftyClosedAgainstOne times the command, with a daemon that has just started.
func BenchmarkSearchFiftyClosedAgainstOne(b *testing.B) {
	const connections = 50
	one, many, each := newRig(b), newRig(b), scaled(2_000)
	path, _ := one.mailbox(1, connections*each, 0)
	one.awaitIndex(one.importMail(path, connections*each, true))
	for i := range uint64(connections) {
		path, _ := many.mailbox(i+1, each, 0)
		many.awaitIndex(many.importMail(path, each, true))
	}
	time.Sleep(5 * time.Second) // the daemons note that their stores need no upkeep, and so start with them closed
	for name, text := range map[string]string{"absent": absentWord, "common": commonWord, "phrase": phrase} {
		trial := func(r *rig) time.Duration {
			r.reopen()
			return commandTime(r.Command("pdppctl", "search", text))
		}
		var ofMany, ofOne timings
		for range 11 {
			ofMany, ofOne = append(ofMany, trial(many)), append(ofOne, trial(one))
		}
		b.Run(name, func(b *testing.B) { compareTimes(b, ofMany.median(), ofOne.median(), atMost(3)) })
	}
}

func commandTime(cmd *exec.Cmd) time.Duration {
	return timed(func() {
		if out, err := cmd.CombinedOutput(); err != nil {
			panic(fmt.Sprintf("%v: %v\n%s", cmd.Args, err, out))
		}
	})
}

// peer returns the command with which a program finds the top 25 in the benchmark's mail.
type peer func(text string) *exec.Cmd

// queryKinds each give a different query for every number, so that none is answered from a cache.
var queryKinds = []struct {
	name string
	text func(n int) string
}{
	{"a rare word", func(n int) string { return vocabulary()[200_000+n] }},
	{"a common word", func(n int) string { return vocabulary()[60+n] }},
	{"two words", func(n int) string { return vocabulary()[300+n] + " " + vocabulary()[500+n] }},
	{"a phrase", func(n int) string { return `"` + vocabulary()[100+n] + " " + vocabulary()[200+n] + `"` }},
	{"a phrase of the commonest words", func(n int) string { return `"` + vocabulary()[n%7] + " " + vocabulary()[7+n/7] + `"` }},
}

// prepareFTS5 gives SQLite the messages already parsed, as CSV, which is in its favour.
// The peer answers once load has run.
func prepareFTS5(b *testing.B, messages int) (_ peer, load func() time.Duration) {
	dir, a := b.TempDir(), newAuthor(1)
	file := Must(os.Create(filepath.Join(dir, "mail.csv")))
	buffered := bufio.NewWriterSize(file, 1<<20)
	out := csv.NewWriter(buffered)
	for i := range messages {
		m := a.message(i, messages)
		Check(out.Write([]string{m.id, m.date.Format(time.RFC3339), m.from, m.to, m.subject, m.body}))
	}
	out.Flush()
	Check(buffered.Flush())
	Check(file.Sync())
	Check(file.Close())
	sqlite := func(commands ...string) *exec.Cmd {
		return exec.Command("sqlite3", append([]string{filepath.Join(dir, "mail.db")}, commands...)...)
	}
	load = func() time.Duration {
		Check(os.RemoveAll(filepath.Join(dir, "mail.db")))
		return commandTime(sqlite("create virtual table mail using fts5(id, date, sender, recipient, subject, body)", ".import --csv "+file.Name()+" mail"))
	}
	return func(text string) *exec.Cmd {
		return sqlite("select date, sender, subject, snippet(mail, -1, '[', ']', '…', 16) from mail where mail match '" + text + "' order by rank limit 25")
	}, load
}

// loadNotmuch gives notmuch a file for each message. It cannot rank, and gives the newest 25.
func loadNotmuch(b *testing.B, messages int) peer {
	dir, a := b.TempDir(), newAuthor(1)
	for i := range messages {
		m, folder := a.message(i, messages), filepath.Join(dir, "mail", fmt.Sprint(i/1000))
		Check(os.MkdirAll(folder, 0o700))
		Check(os.WriteFile(filepath.Join(folder, fmt.Sprint(i)), []byte(m.headers()+"\n"+m.body+"\n"), 0o600))
	}
	config := filepath.Join(dir, "config")
	Check(os.WriteFile(config, []byte("[database]\npath="+filepath.Join(dir, "mail")+"\n"), 0o600))
	notmuch := func(args ...string) *exec.Cmd {
		return exec.Command("notmuch", append([]string{"--config=" + config}, args...)...)
	}
	b.Logf("notmuch indexed the mail in %.0f s", commandTime(notmuch("new", "--quiet")).Seconds())
	return func(text string) *exec.Cmd { return notmuch("search", "--limit=25", text) }
}

func BenchmarkSearchAgainstPeers(b *testing.B) {
	r, messages := newRig(b), scaled(100_000)
	path, _ := r.mailbox(1, messages, 0)
	id := r.awaitIndex(r.importMail(path, messages, true))
	against := func(b *testing.B, other peer) {
		r.reopen()
		if *shrink == 1 && len(Must(other(commonWord).Output())) == 0 {
			b.Fatal("the peer finds nothing")
		}
		for _, kind := range queryKinds {
			var ours, theirs timings
			for n := range 21 {
				ours = append(ours, commandTime(r.Command("pdppctl", "search", "--limit=25", kind.text(n))))
				theirs = append(theirs, commandTime(other(kind.text(n))))
			}
			b.Run(kind.name, func(b *testing.B) { compareTimes(b, ours.median(), theirs.median(), target{}) })
		}
	}
	b.Run("sqlite3", func(b *testing.B) {
		needPeer(b, "sqlite3")
		fts5, load := prepareFTS5(b, messages)
		var imports, loads timings
		for range 5 {
			r.deletion(id, messages)
			imports = append(imports, timed(func() { id = r.awaitIndex(r.importMail(path, messages, true)) }))
			loads = append(loads, load())
		}
		b.Run("import", func(b *testing.B) { compareTimes(b, imports.median(), loads.median(), atMost(1)) })
		against(b, fts5)
	})
	b.Run("notmuch", func(b *testing.B) {
		needPeer(b, "notmuch")
		against(b, loadNotmuch(b, messages))
	})
}

func needPeer(b *testing.B, program string) {
	if _, err := exec.LookPath(program); err != nil {
		b.Skipf("%s is not installed", program)
	}
}
