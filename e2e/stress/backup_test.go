package stress_test

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"crypto/rand"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"pdpp/internal/store/home"
	"pdpp/internal/testenv"
	. "pdpp/internal/testenv/must"
	"pdpp/pkg/api"
)

// restore returns a new home, and the error with which restoring into it failed.
func (r *rig) restore(archive []byte, flags ...string) (home.Dir, error) {
	dir := home.Dir(filepath.Join(string(testenv.NewHome(r.t)), "home"))
	cmd := r.Command("pdppctl", append([]string{"restore", "-", "--json", "--home", string(dir)}, flags...)...)
	cmd.Stdin = bytes.NewReader(archive)
	out, err := cmd.Output()
	if err != nil {
		return dir, refusalIn(string(out))
	}
	if !bytes.Contains(out, []byte(`"findings": []`)) {
		return dir, fmt.Errorf("the restored home has findings: %s", out)
	}
	return dir, nil
}

func (r *rig) backup() []byte {
	var archive bytes.Buffer
	Must(r.owner.Backup(r.t.Context(), api.BackupOptions{IncludeKey: true}, &archive))
	return archive.Bytes()
}

// noise is text that does not compress.
func noise(n int) string {
	raw := make([]byte, n)
	Must(rand.Read(raw))
	return base64.StdEncoding.EncodeToString(raw)[:n]
}

func TestBackupWhileWriting(t *testing.T) {
	t.Parallel()
	r := newRig(t, testenv.Options{})
	// Enough that part of the records are indexed on disk, and part in memory.
	id := r.connect("marker", 12_000)
	stop, writing := make(chan struct{}), make(chan struct{})
	begun := sync.OnceFunc(func() { close(writing) })
	var writer sync.WaitGroup
	writer.Go(func() {
		for i := 0; ; i++ {
			Must(r.ingest(id, notes{fmt.Sprint("later-", i): "marker"}))
			Must(r.upload(id, fmt.Sprint("blob ", i)))
			begun()
			select {
			case <-stop:
				return
			default:
			}
		}
	})
	<-writing
	var archive bytes.Buffer
	saved := Must(r.owner.Backup(t.Context(), api.BackupOptions{IncludeKey: true}, &archive))
	close(stop)
	writer.Wait()

	r.Stop()
	r.Home = Must(r.restore(archive.Bytes()))
	r.restart()
	r.owner = r.Client()
	stored := Must(r.export(id))
	equal(t, "records restored", int64(len(stored)), saved.RecordCount)
	equal(t, "the count", Must(r.owner.Connection(t.Context(), id)).RecordCount, saved.RecordCount)
	equal(t, "blobs restored", int64(len(Must(r.owner.Blobs(t.Context(), id, api.Page{})).Data)), saved.BlobCount)
	for i := range max(len(stored)-12_000, 1) {
		equal(t, "the records are those of one instant", stored[fmt.Sprint("later-", i)], "marker")
	}
	r.requireHealthy()
	r.Stop()
}

// stalled is a client that stops reading, until it is released.
type stalled struct {
	bytes.Buffer
	reached func()
	release chan struct{}
}

func (s *stalled) Write(p []byte) (int, error) {
	s.reached()
	<-s.release
	return s.Buffer.Write(p)
}

func TestStalledBackupHoldsNothingUp(t *testing.T) {
	t.Parallel()
	r := newRig(t, testenv.Options{})
	id := r.connect("doomed-marker", 1)
	Must(r.ingest(id, notes{"big": noise(4 << 20)}))
	reached, ended := make(chan struct{}), make(chan error, 1)
	reader := &stalled{reached: sync.OnceFunc(func() { close(reached) }), release: make(chan struct{})}
	go func() {
		ended <- failure(r.owner.Backup(t.Context(), api.BackupOptions{}, struct{ io.Writer }{reader}))
	}()
	<-reached
	// Growing the file has to wait for every open transaction.
	Must(r.ingest(id, numbered("more", 3, noise(8<<20))))
	Must(r.owner.RevokeConnection(t.Context(), id, api.RevokeOptions{}))
	Must(r.delete(id))
	r.requireErased("doomed-marker")

	close(reader.release)
	refused(t, "the backup that the delete overtook", <-ended, api.CodeConnectionChanged)
	refused(t, "restoring what had arrived", failure(r.restore(reader.Bytes())), api.CodeInvalidBackup)
}

type entry struct {
	tar.Header
	content []byte
}

func entriesOf(archive []byte) (entries []entry) {
	reader := tar.NewReader(Must(gzip.NewReader(bytes.NewReader(archive))))
	for header, err := reader.Next(); !errors.Is(err, io.EOF); header, err = reader.Next() {
		entries = append(entries, entry{*header, Must(io.ReadAll(reader))})
	}
	return entries
}

// pack ends the archive at an entry that declares more than it holds.
func pack(entries []entry) []byte {
	var archive bytes.Buffer
	compressed := gzip.NewWriter(&archive)
	writer := tar.NewWriter(compressed)
	for _, e := range entries {
		if e.Size < 1<<40 {
			e.Size = int64(len(e.content))
		}
		e.Format = tar.FormatUnknown
		if writer.WriteHeader(&e.Header) == nil {
			Must(writer.Write(e.content))
		}
	}
	_ = writer.Close()
	Check(compressed.Close())
	return archive.Bytes()
}

func TestRestoreRefusesBadArchives(t *testing.T) {
	t.Parallel()
	r := newRig(t, testenv.Options{})
	id := r.connect("marker", 200)
	Must(r.upload(id, "an attachment"))
	good, outside := r.backup(), t.TempDir()
	store, sample := "connections/"+id+"/store/1", Must(os.ReadFile(format1Sample+"backup.tar.gz"))
	oldEntry := func(part string) string {
		entries := entriesOf(sample)
		return entries[slices.IndexFunc(entries, func(e entry) bool { return strings.Contains(e.Name, part) })].Name
	}
	oldStore, oldBlob := oldEntry("/data.dump"), oldEntry("/blobs/")

	without := func(name string) []byte {
		return pack(slices.DeleteFunc(entriesOf(good), func(e entry) bool { return strings.HasPrefix(e.Name, name) }))
	}
	with := func(header tar.Header) []byte {
		entries := entriesOf(good)
		return pack(slices.Insert(entries, len(entries)-1, entry{Header: header}))
	}
	replacing := func(name, old, replacement string) []byte {
		entries := entriesOf(good)
		if name == oldStore || name == oldBlob {
			entries = entriesOf(sample)
		}
		e := &entries[slices.IndexFunc(entries, func(e entry) bool { return e.Name == name })]
		equal(t, name+" holds "+old, bytes.Contains(e.content, []byte(old)), true)
		e.content = bytes.ReplaceAll(e.content, []byte(old), []byte(replacement))
		return pack(entries)
	}
	flipped := func(at int) []byte {
		archive := slices.Clone(good)
		archive[at] ^= 0x10
		return archive
	}
	Must(r.restore(pack(entriesOf(good))))

	for code, archives := range map[api.Code]map[string][]byte{
		api.CodeInvalidBackup: {
			"empty":                    nil,
			"another tar":              pack(entriesOf(good)[1:]),
			"cut in half":              good[:len(good)/2],
			"one byte short":           good[:len(good)-1],
			"a bit flipped":            flipped(len(good) / 2),
			"its checksum flipped":     flipped(len(good) - 6),
			"two in one":               slices.Concat(good, good),
			"no summary":               without("summary.json"),
			"no control store":         without("control.dump"),
			"no connection store":      without("connections/"),
			"no key":                   without("key"),
			"a store twice":            with(tar.Header{Name: store}),
			"a path upwards":           with(tar.Header{Name: "connections/" + id + "/home/../../../../../escaped"}),
			"an absolute path":         with(tar.Header{Name: filepath.Join(outside, "escaped")}),
			"a symbolic link":          with(tar.Header{Name: "connections/" + id + "/home/link", Typeflag: tar.TypeSymlink, Linkname: outside}),
			"a hard link":              with(tar.Header{Name: "connections/" + id + "/home/link", Typeflag: tar.TypeLink, Linkname: "key"}),
			"an unknown file":          with(tar.Header{Name: "pdppd.json"}),
			"an altered blob":          replacing(store, "an attachment", "an impostor!!"),
			"an altered old blob":      replacing(oldBlob, "attachment", "impostor"),
			"a store with no end":      without("connections/" + id + "/store/end"),
			"a record that is no JSON": replacing(store, `{"text":`, `{"text";`),
			"an id that is a path":     replacing("control.dump", id, "../../../abc"),
			"a value of 4 EB":          replacing(oldStore, "\x06format\x01", "\x06format\xff\xff\xff\xff\xff\xff\xff\xff\x3f"),
			"keys out of order":        replacing(oldStore, "\x06format", "\x06zormat"),
			"a store with no format":   replacing(oldStore, "\x06format", "\x06formax"),
		},
		api.CodeStoreTooNew: {
			"a newer archive":          replacing("pdpp-backup.json", `"format":3`, `"format":4`),
			"a newer control store":    replacing("control.dump", "\x06format\x013", "\x06format\x014"),
			"a newer connection store": replacing(oldStore, "\x06format\x011", "\x06format\x014"),
		},
		api.CodeStorageFull: {
			"a file of a petabyte": with(tar.Header{Name: "connections/" + id + "/home/big", Size: 1 << 50}),
		},
	} {
		for name, archive := range archives {
			dir, err := r.restore(archive)
			if api.CodeOf(err) != code {
				t.Errorf("%s: got %q (%v), want %q", name, api.CodeOf(err), err, code)
			}
			// Every name contains the empty text.
			if left := Must(testenv.Search(filepath.Dir(string(dir)), "")); len(left) != 1 || filepath.Base(left[0]) != "pdppd.lock" {
				t.Errorf("%s: left %v", name, left)
			}
		}
	}
	equal(t, "files written outside", len(Must(os.ReadDir(outside))), 0)
}
