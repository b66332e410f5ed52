package stress_test

import (
	"bytes"
	"encoding/binary"
	"flag"
	"fmt"
	"io"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	bolt "go.etcd.io/bbolt"

	"pdpp/internal/store/controldb"
	"pdpp/internal/store/vault"
	"pdpp/internal/testenv"
	. "pdpp/internal/testenv/must"
	"pdpp/pkg/api"
)

var scribbles = flag.Int("scribbles", 4, "how many stores TestDamagedStores damages at random")

var pageSize = os.Getpagesize()

func overwrite(path string, offset int, content []byte) {
	file := Must(os.OpenFile(path, os.O_WRONLY, 0))
	Must(file.WriteAt(content, int64(offset)))
	Check(file.Close())
}

// pagesOf returns the offsets of a store's pages of one kind, stale ones included.
func pagesOf(path string, kind uint16) (offsets []int) {
	raw := Must(os.ReadFile(path))
	for at := 2 * pageSize; at < len(raw); at += pageSize {
		if binary.NativeEndian.Uint64(raw[at:]) == uint64(at/pageSize) && binary.NativeEndian.Uint16(raw[at+8:]) == kind {
			offsets = append(offsets, at)
		}
	}
	return offsets
}

// recordLeaves returns the leaves that hold whole blocks of records, which span many pages.
func recordLeaves(path string) []int {
	raw := Must(os.ReadFile(path))
	return slices.DeleteFunc(pagesOf(path, leaf), func(at int) bool { return int(binary.NativeEndian.Uint32(raw[at+12:]))*pageSize < 32<<10 })
}

const branch, leaf, freeList = 0x01, 0x02, 0x10

func garbage(n int) []byte { return bytes.Repeat([]byte{0xa5, 0xfe, 0x77}, n)[:n] }

// damages are ways to ruin the store at a path.
var damages = map[string]func(path string){
	"emptied":           func(path string) { Check(os.Truncate(path, 0)) },
	"cut short":         func(path string) { Check(os.Truncate(path, int64(6*pageSize))) },
	"overwritten":       func(path string) { overwrite(path, 0, garbage(int(Must(os.Stat(path)).Size()))) },
	"without headers":   func(path string) { overwrite(path, 0, make([]byte, 2*pageSize)) },
	"removed":           func(path string) { Check(os.Remove(path)) },
	"directory removed": func(path string) { Check(os.RemoveAll(filepath.Dir(path))) },
	"made a directory": func(path string) {
		Check(os.Remove(path))
		Check(os.Mkdir(path, 0o700))
	},
	"garbled leaves": func(path string) {
		for _, at := range recordLeaves(path) {
			overwrite(path, at, garbage(pageSize))
		}
	},
	"garbled blocks": func(path string) {
		for _, at := range recordLeaves(path) {
			overwrite(path, at+pageSize, garbage(8))
		}
	},
	"bucket made a value": func(path string) {
		raw := Must(os.ReadFile(path))
		for _, at := range pagesOf(path, leaf) {
			if bytes.Contains(raw[at:at+pageSize], []byte("documents")) {
				overwrite(path, at+16, []byte{0}) // the flags of the first bucket
			}
		}
	},
	"endless leaves": func(path string) {
		for _, at := range recordLeaves(path) {
			overwrite(path, at+12, garbage(4))
		}
	},
	"endless free list": func(path string) {
		for _, at := range pagesOf(path, freeList) {
			overwrite(path, at+10, garbage(64))
		}
	},
	"looping branch": func(path string) {
		for _, at := range pagesOf(path, branch) {
			overwrite(path, at+24, binary.NativeEndian.AppendUint64(nil, uint64(at/pageSize)))
		}
	},
}

// scribble changes bytes where the structure is: at the start of pages.
func scribble(random *rand.Rand) func(string) {
	return func(path string) {
		pages := slices.Concat(pagesOf(path, branch), pagesOf(path, leaf))
		for range 1 + random.IntN(6) {
			overwrite(path, pages[random.IntN(len(pages))]+random.IntN(96), []byte{byte(random.Uint32())})
		}
	}
}

func (r *rig) storeOf(id string) string { return filepath.Join(r.Home.Connections(), id, "data.db") }

func TestDamagedStores(t *testing.T) {
	testenv.Exhaustive(t)
	t.Parallel()
	for _, when := range []string{"stopped", "running"} {
		t.Run(when, func(t *testing.T) {
			t.Parallel()
			r := newRig(t, testenv.Options{})
			kinds := maps.Clone(damages)
			if when == "running" {
				delete(kinds, "looping branch") // looked for when a store is opened
			}
			for i := range testenv.Repeats(*scribbles) * count(when == "stopped") {
				kinds[fmt.Sprint("scribble ", i)] = scribble(rand.New(rand.NewPCG(*seed, uint64(i))))
			}
			sibling, victims := r.connect("sibling-marker", 10), map[string]string{}
			for kind := range kinds {
				// Text that does not compress fills enough blocks to need a branch.
				batch := notes{}
				for key := range numbered("first", 400, "") {
					batch[key] = "victim-marker" + noise(1000)
				}
				victims[kind] = r.connect("victim-marker", 1)
				Must(r.ingest(victims[kind], batch))
			}
			if when == "stopped" {
				r.Stop()
			} else {
				// The indexer's writes could otherwise meet the damage between two requests that must agree.
				for _, id := range victims {
					testenv.Eventually(t, "the index", func() bool { return !Must(r.owner.Connection(t.Context(), id)).Indexing })
				}
			}
			for kind, damage := range kinds {
				damage(r.storeOf(victims[kind]))
			}
			if when == "stopped" {
				equal(t, "the doctor's exit code", r.Ctl("doctor").Exit, 1)
				r.restart()
			}
			r.capMemory()
			findings := Must(r.owner.Doctor(t.Context())).Findings
			r.backUpPastDamage(sibling)
			for kind, id := range victims {
				t.Log(kind)
				found := slices.ContainsFunc(findings, func(f api.Finding) bool { return f.ConnectionID == id && f.Check == api.CheckStores })
				r.useAndDelete(id, found, damages[kind] != nil)
			}
			equal(t, "the sibling's run", Must(r.run(sibling)).Status, api.RunSucceeded)
			equal(t, "the sibling's records", len(Must(r.export(sibling))), 10+recordsPerRound)
			r.requireErased("victim-marker")
			equal(t, "the log names a record", strings.Contains(r.Log(), "first-"), false)
		})
	}
}

// useAndDelete requires of each use of a damaged store that it works or says
// store_corrupt. A scribble may fall on a byte that does not matter.
func (r *rig) useAndDelete(id string, found, certain bool) {
	t, ctx := r.t, r.t.Context()
	before, _ := r.export(id)
	intact := len(before)
	errs := []error{
		failure(r.owner.Connection(ctx, id)),
		failure(r.owner.Records(ctx, id, api.RecordFilter{Page: api.Page{Limit: 1000}})),
		r.exportPastDamage(id),
		failure(r.ingest(id, numbered("first", 400, "victim-marker again"))),
		failure(r.upload(id, "victim-marker")),
	}
	noticed := false
	for _, err := range errs {
		noticed = noticed || err != nil
		if err != nil {
			refused(t, "using a damaged store", err, api.CodeStoreCorrupt)
		}
	}
	if intact == 400 && found {
		noticed = true // only pages were damaged, and the scan found every block
	}
	if certain && !noticed || noticed && !found {
		t.Fatalf("requests noticed the damage: %v; the doctor found it: %v", noticed, found)
	}
	if run := Must(r.run(id)); run.Status != api.RunSucceeded {
		equal(t, "why the run failed", *run.TerminalReason, string(api.CodeStoreCorrupt))
	}
	Must(r.owner.Connections(ctx, api.ConnectionFilter{}))
	Must(r.owner.RevokeConnection(ctx, id, api.RevokeOptions{}))
	if deleted := Must(r.delete(id)).DeletedRecordCount; certain && deleted != 400 && deleted != 400+recordsPerRound {
		t.Fatalf("the delete counted %d records", deleted)
	}
}

// exportPastDamage returns store_corrupt for an export that had to leave records out.
func (r *rig) exportPastDamage(id string) error {
	_, strict := r.export(id)
	exported, err := r.owner.Export(r.t.Context(), id, api.ExportOptions{SkipDamaged: true}, io.Discard)
	if err == nil && exported.Damaged != nil {
		err = api.Errorf(api.CodeStoreCorrupt, "%s", exported.Damaged.Message)
	}
	equal(r.t, "an export that may skip nothing fails", strict != nil, err != nil)
	return err
}

func (r *rig) backUpPastDamage(sibling string) {
	t := r.t
	refused(t, "a backup", failure(r.owner.Backup(t.Context(), api.BackupOptions{}, io.Discard)), api.CodeStoreCorrupt)
	archive, other := filepath.Join(t.TempDir(), "pdpp.tar.gz"), testenv.NewHome(t)
	saved := r.Ctl("backup", archive, "--skip-damaged", "--include-key")
	equal(t, "the backup warns: "+saved.Stderr, saved.Exit == 0 && strings.Contains(saved.Stderr, "could not be saved whole"), true)
	restored := r.Ctl("restore", archive, "--home", string(other))
	equal(t, "the restore lists what is missing: "+restored.Stderr, restored.Exit == 0 && strings.Contains(restored.Stdout, "stores: The store of"), true)
	d := testenv.Start(t, testenv.Options{Home: other, NoDoctor: true})
	equal(t, "the restored sibling's records", len(Must(d.Client().Records(t.Context(), sibling, api.RecordFilter{})).Data), 10)
	d.Stop()
}

// bbolt opens such a file as it was one commit earlier, without a word.
func TestDoctorFindsALostHeader(t *testing.T) {
	t.Parallel()
	r := newRig(t, testenv.Options{})
	id := r.connect("marker", 10)
	r.Stop()
	for page := range 2 {
		whole := Must(os.ReadFile(r.storeOf(id)))
		overwrite(r.storeOf(id), page*pageSize, garbage(pageSize))
		result := r.Ctl("doctor")
		equal(t, "the doctor says so: "+result.Stdout, strings.Contains(result.Stdout, "last change may be lost"), true)
		overwrite(r.storeOf(id), 0, whole)
	}
}

// edit changes a store behind the daemon's back.
func edit(path string, change func(*bolt.Tx) error) {
	db := Must(bolt.Open(path, 0o600, &bolt.Options{Timeout: time.Second}))
	Check(db.Update(change))
	Check(db.Close())
}

func setFormat(format string) func(*bolt.Tx) error {
	return func(tx *bolt.Tx) error { return tx.Bucket([]byte("meta")).Put([]byte("format"), []byte(format)) }
}

func TestDoctorFindsStoresThatDisagree(t *testing.T) {
	t.Parallel()
	r := newRig(t, testenv.Options{})
	id := r.connect("marker", 10)
	r.Stop()
	dropFirst := func(b *bolt.Bucket) error {
		key, _ := b.Cursor().First()
		return b.Delete(key)
	}
	for _, fault := range []struct {
		path, says string
		change     func(*bolt.Tx) error
	}{
		{r.storeOf(id), "10 records; the rest", func(tx *bolt.Tx) error { return dropFirst(tx.Bucket([]byte("log"))) }},
		{r.storeOf(id), "its index is damaged", func(tx *bolt.Tx) error { return dropFirst(tx.Bucket([]byte("index"))) }},
		{r.Home.ControlDB(), "missing from an index", func(tx *bolt.Tx) error { return dropFirst(tx.Bucket([]byte("connections_by_org"))) }},
		{r.Home.ControlDB(), "Audit event 1 was altered or removed", func(tx *bolt.Tx) error { return dropFirst(tx.Bucket([]byte("audit"))) }},
		{r.Home.ControlDB(), "is revoked, and by the audit log it is active", func(tx *bolt.Tx) error {
			rows := tx.Bucket([]byte("connections"))
			return rows.Put([]byte(id), bytes.Replace(rows.Get([]byte(id)), []byte(`"active"`), []byte(`"revoked"`), 1))
		}},
	} {
		whole := Must(os.ReadFile(fault.path))
		edit(fault.path, fault.change)
		if result := r.Ctl("doctor"); result.Exit != 1 || !strings.Contains(result.Stdout, fault.says) {
			t.Errorf("the doctor does not say %q: %+v", fault.says, result)
		}
		Check(os.WriteFile(fault.path, whole, 0o600))
	}
	equal(t, "the doctor's exit code on the mended home", r.Ctl("doctor").Exit, 0)
}

func TestNewerFormatsAreRefusedUntouched(t *testing.T) {
	t.Parallel()
	r := newRig(t, testenv.Options{NoDoctor: true})
	id, sibling := r.connect("marker", 10), r.connect("marker", 10)
	r.Stop()
	edit(r.storeOf(id), setFormat(fmt.Sprint(vault.Format+1)))
	store := Must(os.ReadFile(r.storeOf(id)))
	r.restart()
	refused(t, "a read", failure(r.export(id)), api.CodeStoreTooNew)
	refused(t, "an ingest", failure(r.ingest(id, notes{"a": "b"})), api.CodeStoreTooNew)
	equal(t, "why the run failed", *Must(r.run(id)).TerminalReason, string(api.CodeStoreTooNew))
	equal(t, "the sibling's records", len(Must(r.export(sibling))), 10)
	equal(t, "the doctor's advice", Must(r.owner.Doctor(t.Context())).Findings[0].Mend, "Run the newer release of pdppd that wrote it.")
	r.Stop()
	equal(t, "the store is untouched", bytes.Equal(Must(os.ReadFile(r.storeOf(id))), store), true)

	edit(r.Home.ControlDB(), setFormat(fmt.Sprint(controldb.Format+1)))
	control := Must(os.ReadFile(r.Home.ControlDB()))
	out, err := r.Command("pdppd").CombinedOutput()
	equal(t, "pdppd refuses: "+string(out), err != nil && bytes.Contains(out, fmt.Appendf(nil, "has format %d, and this release reads up to %d", controldb.Format+1, controldb.Format)), true)
	equal(t, "the doctor says why", strings.Contains(r.Ctl("doctor").Stdout, "Run the newer release"), true)
	equal(t, "control.db is untouched", bytes.Equal(Must(os.ReadFile(r.Home.ControlDB())), control), true)
}

func TestControlStoreRuinedWhileRunning(t *testing.T) {
	t.Parallel()
	r := newRig(t, testenv.Options{NoDoctor: true})
	id := r.connect("kept-marker", 10)
	Check(os.Truncate(r.Home.ControlDB(), 0))
	for range 2 {
		refused(t, "a delete", failure(r.delete(id)), api.CodeStoreCorrupt)
	}
	result := r.Ctl("doctor")
	equal(t, "the doctor says so: "+result.Stdout+result.Stderr, strings.Contains(result.Stdout, "stores: control.db cannot be read"), true)
	r.Stop()
	equal(t, "the records are still on disk", len(r.Find("kept-marker")), 1)
}

func TestExportNamesADamagedAttachment(t *testing.T) {
	t.Parallel()
	r := newRig(t, testenv.Options{NoDoctor: true})
	id := r.connect("marker", 3)
	damaged, whole := Must(r.upload(id, noise(1<<20))), Must(r.upload(id, "whole"))
	r.Stop()
	overwrite(Must(filepath.Glob(filepath.Join(r.Home.Connections(), id, "packs", "*")))[0], 500_000, garbage(8))
	r.restart()
	out := filepath.Join(t.TempDir(), "out.ndjson")
	refusal := r.Ctl("connections", "delete", id, "--yes", "--confirm-id", id, "--export-to", out)
	equal(t, "no delete follows a partial export: "+refusal.Stdout, strings.Contains(refusal.Stdout, "outcome: store_corrupt") && !fileExists(out), true)
	result := r.Ctl("connections", "export", id, "--to", out)
	equal(t, "the export's exit code: "+result.Stderr, result.Exit, 6)
	equal(t, "it names the attachment", strings.Contains(result.Stderr, damaged.BlobID), true)
	saved := Must(os.ReadDir(out + ".attachments"))
	equal(t, "only the whole one is saved", len(saved) == 1 && saved[0].Name() == whole.BlobID, true)
}
