package walk

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"compress/gzip"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	. "pdpp/internal/testenv/must"
)

// zipOf and tarOf take pairs of name and content.
func zipOf(t testing.TB, pairs ...string) string {
	var out strings.Builder
	archive := zip.NewWriter(&out)
	for pair := range slices.Chunk(pairs, 2) {
		member, err := archive.Create(pair[0])
		NoError(t, err)
		_, err = io.WriteString(member, pair[1])
		NoError(t, err)
	}
	NoError(t, archive.Close())
	return out.String()
}

func tarOf(t testing.TB, pairs ...string) string {
	var out strings.Builder
	archive := tar.NewWriter(&out)
	for pair := range slices.Chunk(pairs, 2) {
		NoError(t, archive.WriteHeader(&tar.Header{Name: pair[0], Size: int64(len(pair[1])), Mode: 0o600}))
		_, err := io.WriteString(archive, pair[1])
		NoError(t, err)
	}
	NoError(t, archive.Close())
	return out.String()
}

func gzipOf(t testing.TB, content string) string {
	var out strings.Builder
	w := gzip.NewWriter(&out)
	_, err := io.WriteString(w, content)
	NoError(t, err)
	NoError(t, w.Close())
	return out.String()
}

func noise(size int) string {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{}).Read(data)
	return string(data)
}

func section(content string) *io.SectionReader {
	return io.NewSectionReader(strings.NewReader(content), 0, int64(len(content)))
}

func contentOf(f File) string {
	if f.Err != nil {
		return string(f.Err.Code)
	}
	r, err := f.Open()
	if err != nil {
		return string(f.blame(err).Code)
	}
	defer r.Close()
	content, err := io.ReadAll(r)
	if err != nil {
		return string(f.blame(err).Code)
	}
	return string(content)
}

// listing reads every file after the walk has ended, as connectors do.
func listing(t testing.TB, w *Walker, walk func(visit func(File) error) error) string {
	var files []File
	NoError(t, walk(func(f File) error {
		files = append(files, f.Later())
		return nil
	}))
	var lines []string
	for _, f := range files {
		lines = append(lines, fmt.Sprintf("%s=%.20s", f.Name, contentOf(f)))
	}
	NoError(t, w.Close())
	return strings.Join(lines, " ")
}

func listContent(t testing.TB, name, content string) string {
	w := &Walker{}
	return listing(t, w, func(visit func(File) error) error { return w.WalkContent(t.Context(), name, section(content), visit) })
}

func listPaths(t testing.TB, bounds Bounds, paths ...string) string {
	w := &Walker{Bounds: bounds}
	return listing(t, w, func(visit func(File) error) error { return w.Walk(t.Context(), paths, visit) })
}

func TestArchivesAreToldByContent(t *testing.T) {
	inner := zipOf(t, "b", "2", "__MACOSX/._b", "x")
	for content, want := range map[string]string{
		zipOf(t, `dir\a`, "1", "/root", "2", "d/../c", "3", "caf\x82", "4"): "x/dir/a=1 x/root=2 x/c=3 x/café=4",
		tarOf(t, "./a", "1", "in", inner):                                   "x/a=1 x/in/b=2",
		gzipOf(t, tarOf(t, "a", "1", "in", inner, "c.gz", gzipOf(t, "3"))):  "x/a=1 x/in/b=2 x/c=3",
		zipOf(t, "t", gzipOf(t, tarOf(t, "a", "1", "b", "2"))):              "x/t/a=1 x/t/b=2",
		gzipOf(t, "one, ") + gzipOf(t, "two"):                               "x=one, two",
		gzipOf(t, inner):                                                    "x/b=2",
		zipOf(t, "a", "1", "b", zipOf(t, "c", "2")[:40]):                    "x/a=1 x/b=file_malformed",
		zipOf(t, "a", "1", "d/../../evil", "2"):                             "x=archive_unsafe",
		gzipOf(t, tarOf(t, "../evil", "2")):                                 "x=archive_unsafe",
		zipOf(t, "a", zipOf(t, "a", zipOf(t, "a", zipOf(t, "a", inner)))):   "x/a/a/a/a=archive_too_deep",
		gzipOf(t, gzipOf(t, gzipOf(t, gzipOf(t, gzipOf(t, "1"))))):          "x=archive_too_deep",
		gzipOf(t, tarOf(t, "a", "1", "b", noise(1<<17)))[:1<<16]:            "x/a=1 x/b=file_malformed x=file_malformed",
		tarOf(t, "a", "1", "b", noise(1<<17))[:1<<16]:                       "x/a=1 x/b=file_malformed x=file_malformed",
	} {
		if got := listContent(t, "x", content); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestADocumentIsNotEntered(t *testing.T) {
	w := &Walker{}
	defer w.Close()
	var got []string
	NoError(t, w.WalkContent(t.Context(), "x", section(zipOf(t, "book", zipOf(t, "xl/workbook.xml", "<a/>"))), func(f File) error {
		got = append(got, f.Name, f.Document)
		return nil
	}))
	if !slices.Equal(got, []string{"x/book", "xlsx"}) {
		t.Errorf("got %q", got)
	}
}

func TestBombsAreRefused(t *testing.T) {
	var declared strings.Builder
	archive := zip.NewWriter(&declared)
	for range 100 { // each is within the limit, as members that overlap would be
		_, err := archive.CreateRaw(&zip.FileHeader{Name: "a", Method: zip.Deflate, UncompressedSize64: 50 << 20})
		NoError(t, err)
	}
	NoError(t, archive.Close())
	zeros := gzipOf(t, strings.Repeat("\x00", 8<<20))
	var header bytes.Buffer
	NoError(t, tar.NewWriter(&header).WriteHeader(&tar.Header{Name: "a", Size: 1 << 32}))
	for name, content := range map[string]string{
		"zip":  declared.String(),
		"gzip": strings.Repeat(zeros, 512),
		"tgz":  gzipOf(t, header.String()) + strings.Repeat(zeros, 512),
	} {
		counted := &countingAt{ReaderAt: strings.NewReader(content)}
		w, last := &Walker{}, File{}
		NoError(t, w.WalkContent(t.Context(), "x", io.NewSectionReader(counted, 0, int64(len(content))), func(f File) error {
			last = f
			return nil
		}))
		if last.Err == nil || last.Err.Code != TooLarge || !last.Chosen || counted.bytes > 512<<10 {
			t.Errorf("%s: got %v after %d bytes", name, last.Err, counted.bytes)
		}
		NoError(t, w.Close())
	}
}

type countingAt struct {
	io.ReaderAt
	bytes int
}

func (r *countingAt) ReadAt(p []byte, offset int64) (int, error) {
	n, err := r.ReaderAt.ReadAt(p, offset)
	r.bytes += n
	return n, err
}

func TestATgzIsNotDecompressedOncePerMember(t *testing.T) {
	var pairs []string
	for i, member := range slices.Collect(slices.Chunk([]byte(noise(200*4000)), 4000)) {
		pairs = append(pairs, fmt.Sprint(i), string(member))
	}
	pairs = append(pairs, "large", noise(3<<20)) // which is read ahead
	content := gzipOf(t, tarOf(t, pairs...))
	for _, c := range []struct {
		kept   bool
		passes int
	}{{false, 3}, {true, 1}} {
		counted, w := &countingAt{ReaderAt: strings.NewReader(content)}, &Walker{TempDir: t.TempDir()}
		var files []File
		NoError(t, w.WalkContent(t.Context(), "x", io.NewSectionReader(counted, 0, int64(len(content))), func(f File) (err error) {
			if c.kept {
				f, err = f.Keep()
			}
			files = append(files, f.Later())
			return err
		}))
		for i := range files {
			if c.kept {
				i = len(files) - 1 - i
			}
			for range 2 {
				if contentOf(files[i]) != pairs[2*i+1] {
					t.Fatalf("%s has other content", files[i].Name)
				}
			}
		}
		if left, _ := os.ReadDir(w.TempDir); counted.bytes > c.passes*len(content) || len(left) > 0 || len(files) != 201 {
			t.Errorf("%+v: read %d bytes of an archive of %d, for %d files, and left %v", c, counted.bytes, len(content), len(files), left)
		}
		NoError(t, w.Close())
	}
}

func tree(t *testing.T, pairs ...string) string {
	dir := t.TempDir()
	for pair := range slices.Chunk(pairs, 2) {
		path := filepath.Join(dir, pair[0])
		NoError(t, os.MkdirAll(filepath.Dir(path), 0o700))
		if target, isLink := strings.CutPrefix(pair[1], "->"); isLink {
			NoError(t, os.Symlink(target, path))
		} else {
			NoError(t, os.WriteFile(path, []byte(pair[1]), 0o600))
		}
	}
	return dir
}

func TestFolders(t *testing.T) {
	dir := tree(t, "a/.Sent/cur/1", "1", "a/.git/x", "2", "a/.DS_Store", "3", "a/broken", "->nowhere", "a/loop", "->.", "a/z", "4", "b", "5")
	want := "a/.Sent/cur/1=1 a/.git=file_hidden a/broken=file_not_found a/loop=file_not_regular a/z=4 b=5"
	if got := listPaths(t, Bounds{}, Paths(dir+"/a\n"+dir+"/b")...); got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestBounds(t *testing.T) {
	dir := tree(t, "in/home/key", "secret", "in/home/own/upload", "mine", "in/link", "->home/key", "in/out", "->../outside", "in/plain", "1", "outside", "2")
	NoError(t, os.Link(dir+"/in/home/key", dir+"/in/twin"))
	env := map[string]string{PassOverVariable: dir + "/in/home:" + dir + "/in/home/key", "HOME": dir + "/in/home/own"}
	check := func(path, want string) {
		t.Helper()
		if got := listPaths(t, BoundsOfRun(func(name string) string { return env[name] }), dir+path); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
	check("/in", "home=path_passed_over link=path_passed_over out=2 plain=1 twin=path_passed_over")
	check("/in/home/key", "key=path_passed_over")
	env[StayWithinVariable] = dir + "/in"
	check("/in", "home=path_passed_over link=path_passed_over out=path_passed_over plain=1 twin=path_passed_over")
	check("/in/home/own", "upload=mine")
}

func TestAFileThatChangesSaysSo(t *testing.T) {
	for name, content := range map[string]string{"plain": noise(1 << 20), "zip": zipOf(t, "a", noise(1<<20)), "tgz": gzipOf(t, tarOf(t, "a", noise(1<<20)))} {
		path, w := tree(t, name, content)+"/"+name, &Walker{}
		var file File
		NoError(t, w.Walk(t.Context(), []string{path}, func(f File) error {
			file = f.Later()
			return nil
		}))
		r, err := file.Open()
		NoError(t, err)
		NoError(t, os.Truncate(path, 1<<19))
		if _, err = io.Copy(io.Discard, r); err == nil || file.blame(err).Code != Changed {
			t.Errorf("%s: got %v", name, err)
		}
		NoError(t, r.Close())
		NoError(t, w.Close())
	}
}

func TestGather(t *testing.T) {
	var unread []Unread
	for _, name := range []string{"T/index", "T/Mail/Settings/a", "T/Photos/2025/a", "T/Photos/2026/b"} {
		unread = append(unread, Unread{Name: name, What: "JSON", Reason: name + " is JSON"})
	}
	var got []string
	for _, group := range Gather(append(unread, Unread{Name: "T/Photos/c", Reason: "c is damaged"}), []string{"T/Mail/all"}) {
		got = append(got, group.Summary())
	}
	want := []string{"T/index is JSON", "T/Mail/Settings/a is JSON", "2 files in T/Photos: 2025/a (JSON), 2026/b (JSON)", "c is damaged"}
	if !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func FuzzWalk(f *testing.F) {
	f.Add(zipOf(f, "a", "1", "b", gzipOf(f, "2")))
	f.Add(tarOf(f, "a", "1", "b", zipOf(f, "c", "2")))
	f.Add(gzipOf(f, tarOf(f, "a", "1")))
	f.Fuzz(func(t *testing.T, content string) {
		w := &Walker{}
		defer w.Close()
		NoError(t, w.WalkContent(t.Context(), "x", section(content), func(file File) error {
			if slices.Contains(strings.Split(file.Name, "/"), "..") {
				t.Errorf("the name %q climbs", file.Name)
			}
			if got := contentOf(file); file.Err == nil && !strings.HasPrefix(got, string(file.Head)) && got != string(Malformed) && got != string(TooLarge) {
				t.Errorf("%s starts with %q, and reads as %.40q", file.Name, file.Head, got)
			}
			return nil
		}))
	})
}
