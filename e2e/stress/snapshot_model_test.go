package stress_test

import (
	"encoding/base64"
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"pdpp/internal/testenv"
	. "pdpp/internal/testenv/must"
	"pdpp/pkg/api"
)

var nights = flag.Int("nights", 7, "how many backups TestSnapshotsAgainstAModel makes")

// holding is what one connection should hold: notes by key, or whole messages by the word that only they have.
type holding struct {
	items notes
	// mbox is the source, for mail.
	mbox string
}

// holdings is keyed by connection.
type holdings map[string]holding

func (h holdings) clone() holdings {
	out := holdings{}
	for id, held := range h {
		out[id] = holding{maps.Clone(held.items), held.mbox}
	}
	return out
}

// history runs a daemon beside a model of its home and of each snapshot.
type history struct {
	*rig
	random *rand.Rand
	words  int
	now    holdings
	// unforgotten has the connections whose erased records some snapshot holds.
	unforgotten map[string]bool
	snapshots   map[time.Time]holdings
	// offsite is a copy of the folder, from which nothing is ever removed.
	offsite string
}

func TestSnapshotsAgainstAModel(t *testing.T) {
	testenv.Costly(t)
	if _, err := exec.LookPath("rsync"); err != nil {
		testenv.Skip(t, "rsync is not installed")
	}
	t.Parallel()
	h := &history{
		rig: newRig(t, testenv.Options{}), random: rand.New(rand.NewPCG(*seed, 26)), offsite: t.TempDir(),
		now: holdings{}, unforgotten: map[string]bool{}, snapshots: map[time.Time]holdings{},
	}
	h.addMailbox()
	h.addNotes()
	// Each round has every kind of change, so that a short history leaves none out.
	var changes []func()
	for night := range *nights {
		for range 3 {
			if len(changes) == 0 {
				changes = []func(){h.addMailbox, h.addNotes, h.grow, h.grow, h.grow, h.edit, h.eraseOne, h.eraseOne, h.rewrite, h.deleteOne}
				h.random.Shuffle(len(changes), func(i, j int) { changes[i], changes[j] = changes[j], changes[i] })
			}
			changes[0]()
			changes = changes[1:]
		}
		h.backUp(night%3 == 1)
	}
	for _, snapshot := range h.intactSnapshots(h.nightly().Folder) {
		h.requireRestores(h.nightly().Folder, snapshot.CreatedAt)
	}
	equal(t, "snapshots in the copy", len(h.intactSnapshots(h.offsite)), len(h.snapshots))
	h.requireRestores(h.offsite, slices.MinFunc(slices.Collect(maps.Keys(h.snapshots)), time.Time.Compare))
}

func (h *history) word() string {
	h.words++
	return fmt.Sprintf("unique%dword", h.words)
}

func pickKey[V any](random *rand.Rand, among map[string]V) string {
	return slices.Sorted(maps.Keys(among))[random.IntN(len(among))]
}

func (h *history) addNotes() {
	id := Must(h.owner.AddConnection(h.t.Context(), source("Notes", "marker"))).ConnectionID
	h.now[id] = holding{items: notes{}}
	h.growBy(id, 300)
}

func (h *history) addMailbox() {
	mbox := filepath.Join(h.t.TempDir(), "mail.mbox")
	Check(os.WriteFile(mbox, nil, 0o600))
	id := Must(h.owner.AddConnection(h.t.Context(), api.NewConnection{ConnectorID: "mbox", Settings: map[string]string{"path": mbox, "attachments": "true"}})).ConnectionID
	h.now[id] = holding{notes{}, mbox}
	h.growBy(id, 30)
}

func (h *history) grow() { h.growBy(pickKey(h.random, h.now), 1+h.random.IntN(20)) }

func (h *history) growBy(id string, n int) {
	held, added := h.now[id], notes{}
	for range n {
		word := h.word()
		added[word] = word + " " + noise(400)
		if held.mbox != "" {
			added[word] = h.message(word)
		}
	}
	maps.Copy(held.items, added)
	if held.mbox == "" {
		Must(h.ingest(id, added))
		return
	}
	file := Must(os.OpenFile(held.mbox, os.O_WRONLY|os.O_APPEND, 0))
	for _, word := range slices.Sorted(maps.Keys(added)) {
		Must(fmt.Fprintf(file, "From desk@rail.example Mon Mar  2 09:14:00 2026\n%s\n", added[word]))
	}
	Check(file.Close())
	equal(h.t, "the import", Must(h.run(id)).Status, api.RunSucceeded)
}

func (h *history) message(word string) string {
	var attachment strings.Builder
	for line := range slices.Chunk([]byte(noise(57*(1+h.random.IntN(1500)))), 57) {
		attachment.WriteString(base64.StdEncoding.EncodeToString(line) + "\n")
	}
	return fmt.Sprintf("Message-ID: <%[1]s@rail.example>\nFrom: desk@rail.example\nSubject: %[1]s\nContent-Type: multipart/mixed; boundary=b\n\n--b\n\nHere it is.\n"+
		"--b\nContent-Type: application/octet-stream; name=scan\nContent-Transfer-Encoding: base64\n\n%[2]s--b--\n", word, &attachment)
}

func (h *history) edit() {
	for _, id := range slices.Sorted(maps.Keys(h.now)) {
		if held := h.now[id]; held.mbox == "" {
			word := pickKey(h.random, held.items)
			held.items[word] = word + " " + noise(400)
			Must(h.ingest(id, notes{word: held.items[word]}))
		}
	}
}

func (h *history) eraseOne() {
	id := pickKey(h.random, h.now)
	word := pickKey(h.random, h.now[id].items)
	h.erase(id, word)
	delete(h.now[id].items, word)
	for _, snapshot := range h.snapshots {
		if _, held := snapshot[id]; held {
			h.unforgotten[id] = true
		}
	}
}

func (h *history) rewrite() { Must(h.owner.CompactConnection(h.t.Context(), pickKey(h.random, h.now))) }

func (h *history) deleteOne() {
	if len(h.now) < 3 {
		return
	}
	id := pickKey(h.random, h.now)
	Must(h.delete(id))
	delete(h.now, id)
	delete(h.unforgotten, id)
	for _, snapshot := range h.snapshots {
		delete(snapshot, id)
	}
}

// backUp makes a snapshot, after an attempt that is killed if kill is set.
func (h *history) backUp(kill bool) {
	request := h.nightly()
	request.Keep, request.ForgetErased = 3, h.random.IntN(2) == 0
	if kill {
		var asking sync.WaitGroup
		asking.Go(func() { _, _ = h.owner.AddSnapshot(h.t.Context(), request) }) // the kill may come before its answer
		time.Sleep(time.Duration(h.random.IntN(120)) * time.Millisecond)         // the moment is the input
		h.Kill()
		asking.Wait()
		h.restart()
		h.copyOffsite()
		// Whatever it got to, the newest snapshot is whole.
		newest := slices.MaxFunc(h.intactSnapshots(request.Folder), func(a, b api.Snapshot) int { return a.CreatedAt.Compare(b.CreatedAt) }).CreatedAt
		if h.snapshots[newest] == nil {
			h.snapshots[newest] = h.now.clone()
		}
		h.requireRestores(request.Folder, newest)
		if request.ForgetErased && len(Must(h.owner.BackupStatus(h.t.Context())).KeyringsHoldingErased) == 0 {
			h.forgetBefore(newest)
		}
	}
	added := Must(h.owner.AddSnapshot(h.t.Context(), request))
	h.snapshots[added.CreatedAt] = h.now.clone()
	if request.ForgetErased {
		h.forgetBefore(added.CreatedAt)
	}
	equal(h.t, "snapshots kept", added.SnapshotCount, min(len(h.snapshots), request.Keep))
	equal(h.t, "keyrings that hold erased records", Must(h.owner.BackupStatus(h.t.Context())).KeyringsHoldingErasedCount, count(len(h.unforgotten) > 0))
	h.copyOffsite()
	h.requireRestores(h.offsite, added.CreatedAt)
}

func (h *history) forgetBefore(newest time.Time) {
	for at, snapshot := range h.snapshots {
		maps.DeleteFunc(snapshot, func(id string, _ holding) bool { return h.unforgotten[id] && at.Before(newest) })
	}
	clear(h.unforgotten)
}

// copyOffsite requires that rsync finds no file changed.
func (h *history) copyOffsite() {
	changes := Must(exec.Command("rsync", "--archive", "--checksum", "--itemize-changes", h.nightly().Folder+"/", h.offsite).Output())
	for line := range strings.Lines(string(changes)) {
		equal(h.t, "rsync copies again "+line, strings.HasPrefix(line, ">f") && !strings.HasPrefix(line, ">f+"), false)
	}
}

func (h *history) requireRestores(folder string, at time.Time) {
	h.t.Helper()
	want, restored := h.snapshots[at], h.restored(folder, "--at", at.Format(time.RFC3339Nano))
	defer restored.Stop()
	equal(h.t, "connections at "+at.String(), len(Must(restored.owner.Connections(h.t.Context(), api.ConnectionFilter{})).Data), len(want))
	for id, held := range want {
		if held.mbox == "" {
			equal(h.t, "the notes are as they were", maps.Equal(Must(restored.export(id)), held.items), true)
			continue
		}
		path := filepath.Join(h.t.TempDir(), "back.mbox")
		restored.ctl("connections", "export", id, "--to", path)
		mail := string(Must(os.ReadFile(path)))
		equal(h.t, "messages", strings.Count(mail, "Message-ID:"), len(held.items))
		for word, message := range held.items {
			equal(h.t, word+" is as it was", strings.Contains(mail, message), true)
		}
	}
}
