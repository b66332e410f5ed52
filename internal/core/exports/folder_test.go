package exports

import (
	"bytes"
	"io"
	"slices"
	"testing"

	"pdpp/internal/domain/walk"
	. "pdpp/internal/testenv/must"
)

func TestFilesPastAZipsRoomAreStillFoundByAnImport(t *testing.T) {
	named := func(name string) file {
		return file{name: name, write: func(w io.Writer) error {
			_, err := io.WriteString(w, "text of "+name)
			return err
		}}
	}
	var zipped bytes.Buffer
	a := newArchive(&zipped)
	a.room = 1
	for _, name := range []string{"a", "é/b", "c"} {
		Check(a.add(named(name)))
	}
	Check(a.close(named("last")))

	var found []string
	walker := &walk.Walker{TempDir: t.TempDir()}
	defer walker.Close()
	Check(walker.WalkContent(t.Context(), "x.zip", io.NewSectionReader(bytes.NewReader(zipped.Bytes()), 0, int64(zipped.Len())), func(f walk.File) error {
		found = append(found, f.Where+": "+string(f.Head))
		return nil
	}))
	slices.Sort(found)
	want := []string{"x.zip/More files.tar/c: text of c", "x.zip/More files.tar/é/b: text of é/b", "x.zip/a: text of a", "x.zip/last: text of last"}
	if !slices.Equal(found, want) {
		t.Errorf("found %q", found)
	}
}
