package vault

import (
	"bytes"
	"crypto/sha256"
	"encoding/base64"
	"flag"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"pgregory.net/rapid"

	homedir "pdpp/internal/store/home"
	"pdpp/internal/store/jsonfield"
	"pdpp/internal/store/keys"
	"pdpp/internal/store/packfile"
	"pdpp/internal/store/recordlog"
	"pdpp/internal/testenv"
	. "pdpp/internal/testenv/must"
	"pdpp/pkg/api"
)

// note is what the model knows of a record: at is its cursor field, and 0 is null.
type note struct {
	at, shown, hidden int
	// attachment numbers the content of its blob, and 0 is none.
	attachment int
	// shownChanged is the version at which at or shown last changed.
	shownChanged uint64
}

func attachment(number int) []byte {
	return bytes.Repeat([]byte{byte(number)}, number*packfile.ChunkBytes/2)
}

func (n note) header() []byte {
	return fmt.Appendf(nil, "Subject: %d %d %d\r\n\r\n", n.shown, n.hidden, n.attachment)
}

// original is a message that holds the note's attachment, if it has one, and that only like notes share.
func (n note) original() []byte {
	message := n.header()
	for line := range slices.Chunk(attachment(n.attachment), 57) {
		message = append(base64.StdEncoding.AppendEncode(message, line), "\r\n"...)
	}
	return message
}

func (n note) originalID() string {
	return fmt.Sprintf("%s%x", recordlog.BlobPrefix(testID), sha256.Sum256(n.original()))
}

func attachmentID(number int) string {
	if number == 0 {
		return ""
	}
	return fmt.Sprintf("%s%x", recordlog.BlobPrefix(testID), sha256.Sum256(attachment(number)))
}

func (n note) change(key string) recordlog.Change {
	at := "null"
	if n.at != 0 {
		at = fmt.Sprint(n.at)
	}
	data := fmt.Appendf(nil, `{"at":%s,"shown":"word%d","hidden":[%d,%q,%q]}`, at, n.shown, n.hidden, attachmentID(n.attachment), n.originalID())
	return recordlog.Change{Stream: "notes", Key: key, Data: data, EmittedAt: time.Unix(1, 0), Order: jsonfield.OrderValue(jsonfield.Get(data, "at"))}
}

// machine runs a store beside a map, through writes, merges and reopening.
type machine struct {
	home  string
	pool  *Pool
	store *Store
	// release ends the loan of store.
	release func()
	notes   map[string]note
	blocked map[string]bool
}

// apply is one run, which uploads each attachment before its record.
func (m *machine) apply(t *rapid.T) {
	defer m.pool.BeginWriting(testID)()
	var changes []recordlog.Change
	// changedBy says which of the changes that make a difference last changed what is shown of a key.
	changedBy, differing := map[string]uint64{}, uint64(0)
	for range rapid.IntRange(1, 8).Draw(t, "changes") {
		key := rapid.StringMatching(`[a-c]{1,2}`).Draw(t, "key")
		old, exists := m.notes[key]
		if rapid.IntRange(0, 3).Draw(t, "kind") == 0 {
			changes = append(changes, recordlog.Change{Stream: "notes", Key: key, Delete: true})
			if exists {
				differing++
				delete(m.notes, key)
				delete(changedBy, key)
			}
			continue
		}
		small := rapid.IntRange(0, 1)
		next := note{rapid.IntRange(-1, 2).Draw(t, "at"), small.Draw(t, "shown"), small.Draw(t, "hidden"), rapid.IntRange(0, 3).Draw(t, "attachment"), old.shownChanged}
		if next.attachment > 0 {
			stage(m.store, attachment(next.attachment))
		}
		Must(m.store.StageAll([]SmallBlob{{BlobKind: BlobKind{MIMEType: "message/rfc822", Original: true}, Content: next.original()}}))
		changes = append(changes, next.change(key))
		if !exists || next != old {
			differing++
		}
		if !exists || next.at != old.at || next.shown != old.shown {
			changedBy[key] = differing
		}
		m.notes[key] = next
	}
	if changed, err := m.store.Apply(changes); err != nil || changed != int64(differing) {
		t.Fatalf("Apply = %d, %v; want %d", changed, err, differing)
	}
	before := m.store.Summary().Version - differing
	for key, nth := range changedBy {
		n := m.notes[key]
		n.shownChanged = before + nth
		m.notes[key] = n
	}
}

func (m *machine) remove(t *rapid.T) {
	key := rapid.StringMatching(`[a-c]{1,2}`).Draw(t, "key")
	_, exists := m.notes[key]
	delete(m.notes, key)
	if found, err := m.store.Remove(recordlog.Change{Stream: "notes", Key: key, Delete: true}); err != nil || found != exists {
		t.Fatalf("Remove = %v, %v; want %v", found, err, exists)
	}
}

// expunge removes the notes that show a word, twice over, as after a crash.
func (m *machine) expunge(t *rapid.T) {
	shown, version := rapid.IntRange(0, 1).Draw(t, "shown"), m.store.Summary().Version
	var seqs []uint64
	for key, n := range m.notes {
		if n.shown != shown {
			continue
		}
		entry, _, err := m.store.Get("notes", key)
		Check(err)
		seqs, m.blocked[key] = append(seqs, entry.Seq), true
		delete(m.notes, key)
	}
	if len(seqs) == 0 {
		return
	}
	set := recordlog.RecordSet{Version: version, Streams: map[string]recordlog.SeqList{"notes": recordlog.NewSeqList(seqs)}}
	Check(m.pool.Expunge(testID, set))
	if rapid.Bool().Draw(t, "rewritten between") {
		m.rewrite(t)
	}
	Check(m.pool.Expunge(testID, set))
}

func (m *machine) unblock(*rapid.T) {
	Must(m.store.Unblock())
	clear(m.blocked)
}

func (m *machine) checkBlocked(t *rapid.T) {
	list := Must(m.store.Blocked())
	for key := range m.blocked {
		if !list.Has("notes", key) || list.Len() != len(m.blocked) {
			t.Fatalf("%d keys are blocked; want %v", list.Len(), m.blocked)
		}
	}
	if len(m.blocked) == 0 && list.Len() > 0 {
		t.Fatalf("%d keys are blocked; want none", list.Len())
	}
}

// index covers even a log that is small enough to be scanned.
func (m *machine) index(*rapid.T) {
	g := m.store.contents().gen
	g.indexing.Lock()
	defer g.indexing.Unlock()
	if now := g.now.Load(); now.Logs["notes"].Written > now.searchIndex("notes").Written {
		Check(g.indexRound("notes", m.store.interrupted))
	}
}

// checkSearch requires that the index, with a scan of what it does not cover, finds each note that has a word.
func (m *machine) checkSearch(t *rapid.T) {
	found, keys := find(m.store, "word1"), []string{}
	collect := func(e recordlog.Entry) bool {
		if !e.Deleted && bytes.Contains(e.Data, []byte("word1")) {
			keys = append(keys, e.Key)
		}
		return true
	}
	Check(m.store.Entries("notes", found.Seqs, collect))
	Check(m.store.ScanLog("notes", found.Covered, collect))
	want := slices.DeleteFunc(slices.Sorted(maps.Keys(m.notes)), func(key string) bool { return m.notes[key].shown != 1 })
	slices.Sort(keys)
	if !slices.Equal(keys, want) {
		t.Fatalf("the search found %q, want %q", keys, want)
	}
}

// checkBlobs requires exactly the attachments and originals of the live notes.
func (m *machine) checkBlobs(t *rapid.T) {
	want, got := map[string]bool{}, map[string]bool{}
	for _, n := range m.notes {
		want[n.originalID()] = true
		if n.attachment > 0 {
			want[attachmentID(n.attachment)] = true
		}
	}
	Check(m.store.EachBlob(func(blob api.Blob) error {
		got[blob.BlobID] = true
		return m.store.VerifyBlob(blob)
	}))
	if !maps.Equal(got, want) || m.store.Summary().AllBlobs() != int64(len(want)) {
		t.Fatalf("the store has the blobs %v, and counts %d; want %v", got, m.store.Summary().AllBlobs(), want)
	}
}

func (m *machine) open(t *rapid.T, create bool) {
	var err error
	if m.pool, err = NewPool(filepath.Join(m.home, "connections"), keys.Options{Home: homedir.Dir(m.home)}); err == nil && create {
		err = m.pool.Create(testID, nil)
	}
	if err == nil {
		err = m.pool.Use(testID, func(s *Store) error {
			m.store, m.release = s, s.pin()
			return nil
		})
	}
	if err != nil {
		t.Fatal(err)
	}
}

func (m *machine) close() {
	m.release()
	m.pool.Close()
}

func (m *machine) flushAll(*rapid.T) { m.store.flushAll() }

// startFlush does what a full memtable would, so that a later write commits its segment.
func (m *machine) startFlush(*rapid.T) {
	g := m.store.contents().gen
	g.writing.Lock()
	defer g.writing.Unlock()
	g.startFlush()
	g.memtable.AwaitFlush()
}

// crash closes the store with its memtable still in memory.
func (m *machine) crash(t *rapid.T) {
	m.store.takeDirty()
	m.close()
	m.open(t, false)
}

// rewrite requires that the keys which remain open the blobs of the live notes, and no others.
func (m *machine) rewrite(t *rapid.T) {
	blobKeys := func() map[string][]byte { return testenv.BlobKeys(m.store.path(DataFile), m.pool.Keys().File(testID)) }
	before := blobKeys()
	if err := m.store.Rewrite(t.Context()); err != nil {
		t.Fatal(err)
	}
	var opened []byte
	for key, content := range blobKeys() {
		opened = slices.Concat(opened, content, before[key])
	}
	live := slices.Collect(maps.Values(m.notes))
	for i := range 16 {
		n := note{shown: i & 1, hidden: i >> 1 & 1, attachment: i >> 2}
		held := slices.ContainsFunc(live, func(other note) bool { return bytes.Equal(other.header(), n.header()) })
		if bytes.Contains(opened, n.header()) != held {
			t.Fatalf("the original %q: live is %v, and the keys say otherwise", n.header(), held)
		}
		held = slices.ContainsFunc(live, func(other note) bool { return other.attachment == n.attachment })
		if n.attachment > 0 && bytes.Contains(opened, attachment(n.attachment)[:1000]) != held {
			t.Fatalf("attachment %d: live is %v, and the keys say otherwise", n.attachment, held)
		}
	}
}

func (m *machine) dumpAndLoad(t *rapid.T) {
	var dump bytes.Buffer
	if _, loss, err := m.store.Dump(&dump); err != nil || loss.Any() {
		t.Fatal(loss, err)
	}
	m.close()
	m.home = filepath.Join(m.home, "restored")
	pool, err := NewPool(filepath.Join(m.home, "connections"), keys.Options{Home: homedir.Dir(m.home)})
	if err == nil {
		err = pool.Load(testID, &dump)
	}
	pool.Close()
	if err != nil {
		t.Fatal(err)
	}
	m.open(t, false)
}

func (m *machine) ordered(descending bool) []string {
	var valued, nulls []string
	for _, key := range slices.Sorted(maps.Keys(m.notes)) {
		if m.notes[key].at == 0 {
			nulls = append(nulls, key)
		} else {
			valued = append(valued, key)
		}
	}
	slices.SortStableFunc(valued, func(a, b string) int { return m.notes[a].at - m.notes[b].at })
	if descending {
		slices.Reverse(valued)
		slices.Reverse(nulls)
	}
	return append(valued, nulls...)
}

func (m *machine) check(t *rapid.T) {
	if summary := m.store.Summary(); summary.Streams["notes"].Records != int64(len(m.notes)) {
		t.Fatalf("summary %+v; want %d records", summary, len(m.notes))
	}
	m.checkBlobs(t)
	m.checkSearch(t)
	m.checkBlocked(t)
	if loss, err := m.store.Check(); err != nil || loss.Any() {
		t.Fatal(loss, err)
	}
	for _, descending := range []bool{false, true} {
		// One record per scan, so that every position is also used as a cursor.
		var keys []string
		for after, more := "", true; more; {
			more = false
			err := m.store.Scan("notes", after, descending, func(e recordlog.Entry) bool {
				keys, after, more = append(keys, e.Key), e.Position(), len(keys) < 20
				return false
			})
			if err != nil {
				t.Fatal(err)
			}
		}
		if diff := cmp.Diff(m.ordered(descending), keys, cmpopts.EquateEmpty()); diff != "" {
			t.Fatalf("descending=%v: %s", descending, diff)
		}
	}
	for key, want := range m.notes {
		got, found, err := m.store.Get("notes", key)
		if err != nil || !found || string(got.Data) != string(want.change(key).Data) {
			t.Fatalf("Get(%s) = %s, %v, %v", key, got.Data, found, err)
		}
		if at := got.ChangedAt(func(field string) bool { return field != "hidden" }); at != want.shownChanged {
			t.Fatalf("the shown fields of %s changed at %d, want %d", key, at, want.shownChanged)
		}
	}
}

func TestStoreAgreesWithAMap(t *testing.T) {
	// Each check takes a seed of its own, counted from this one. -rapid.seed and -rapid.checks give others.
	checks := "60"
	if testenv.Everyday() {
		checks = "8"
	}
	for name, value := range map[string]string{"rapid.seed": "1", "rapid.checks": checks} {
		if given := flag.Lookup(name); given.Value.String() == given.DefValue {
			Check(flag.Set(name, value))
		}
	}
	rapid.Check(t, func(rt *rapid.T) {
		m := &machine{home: t.TempDir(), notes: map[string]note{}, blocked: map[string]bool{}}
		m.open(rt, true)
		defer m.close()
		rt.Repeat(map[string]func(*rapid.T){
			"": m.check, "apply": m.apply, "apply again": m.apply, "flush all": m.flushAll, "crash": m.crash, "rewrite": m.rewrite, "dump and load": m.dumpAndLoad,
			"start a flush": m.startFlush, "remove": m.remove, "index": m.index, "expunge": m.expunge, "unblock": m.unblock,
			"start a flush and apply": func(t *rapid.T) {
				m.startFlush(t)
				m.apply(t)
			},
			"apply and flush all": func(t *rapid.T) {
				m.apply(t)
				m.flushAll(t)
			},
		})
	})
}
