package packfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"testing"

	"pdpp/internal/base/squeeze"
	"pdpp/internal/store/blockfile"
	"pdpp/internal/store/disk"
	"pdpp/internal/store/seal"
	. "pdpp/internal/testenv/must"
)

type packInMemory struct {
	*bytes.Reader
	io.Closer
}

// FuzzPack requires that a damaged pack gives the right bytes or none.
func FuzzPack(f *testing.F) {
	key := []byte("fuzz")
	want := bytes.Repeat([]byte("0123456789abcde"), ChunkBytes/10)
	var sound []byte
	for i, chunk := range [][]byte{want[:ChunkBytes], want[ChunkBytes:]} {
		sound = seal.NewBlockKey(key).Seal(sound, chunk, chunkPlace(int64(i*ChunkBytes)))
	}
	f.Add(uint32(0), []byte{}, uint32(0), uint32(5))
	f.Add(uint32(70_000), []byte{1}, uint32(3), uint32(65_000))
	f.Fuzz(func(t *testing.T, at uint32, patch []byte, cut, from uint32) {
		pack := bytes.Clone(sound[:len(sound)-int(cut)%len(sound)])
		copy(pack[int(at)%len(pack):], patch)
		reader := newExtentReader(Extent{File: "pack", Stored: int64(len(want)), Key: key}, packInMemory{Reader: bytes.NewReader(pack)})
		start := int(from) % len(want)
		got, err := io.ReadAll(io.NewSectionReader(reader, int64(start), int64(len(want)-start)))
		if !bytes.HasPrefix(want[start:], got) || err == nil && len(got) != len(want)-start || err != nil && bytes.Equal(pack, sound) {
			t.Errorf("read %d bytes from %d: %v", len(got), start, err)
		}
	})
}

func newSet(f *testing.F) *Set {
	packs := Open(disk.OS{}, f.TempDir(), blockfile.Sealer{ID: "cin_33333333", Key: seal.NewBlockKey([]byte("fuzz"))}, nil)
	f.Cleanup(packs.Close)
	return packs
}

func writing(content []byte) func(io.Writer) error {
	return func(w io.Writer) error {
		_, err := w.Write(content)
		return err
	}
}

// FuzzRow requires that whatever is laid over a sound row gives part of its blob, or an error.
func FuzzRow(f *testing.F) {
	packs, want := newSet(f), []byte("an attachment")
	sound := Row{Extent: Got(packs.Store(writing(want)))(f)}.Entry("", 1)
	for _, patch := range []string{`"size":13`, `"stored":-2`, `"stored":9223372036854775807`, `"offset":-1`, `"members":2,"length":4`, `"file":"","pack":1,"size":-9`, `"key":""`} {
		f.Add(patch)
	}
	f.Fuzz(func(t *testing.T, patch string) {
		patched := sound
		patched.Data = fmt.Appendf(nil, "%s,%s}", sound.Data[:len(sound.Data)-1], patch)
		content, err := packs.Content(RowOf(patched))
		if err != nil {
			return
		}
		defer content.Close()
		var got bytes.Buffer
		_, err = content.WriteTo(&got)
		if !bytes.HasPrefix(want, got.Bytes()) || err == nil && int64(got.Len()) != content.Size {
			t.Errorf("read %q of %d bytes: %v", &got, content.Size, err)
		}
	})
}

// FuzzGroup requires that any extent which is taken for a group gives a member of the length that its row says, or ErrDamaged.
func FuzzGroup(f *testing.F) {
	packs := newSet(f)
	f.Add(squeeze.Compress(nil, []byte("firstsecond")), int64(5), int64(6))
	f.Add([]byte("m\x05 not a frame"), int64(0), int64(1))
	f.Fuzz(func(t *testing.T, compressed []byte, start, length int64) {
		content, err := packs.Content(Row{Extent: Got(packs.Store(writing(compressed)))(t), Member: Member{2, start, length}})
		if errors.Is(err, ErrDamaged) {
			return
		}
		NoError(t, err)
		if read := Got(content.WriteTo(io.Discard))(t); read != length {
			t.Errorf("read %d bytes of %d", read, length)
		}
	})
}

// FuzzMember requires that no place of a member, as a hostile backup may hold one, causes a panic or a wrong byte.
func FuzzMember(f *testing.F) {
	packs := newSet(f)
	const members = "firstsecond"
	var group Group
	var rows [2]Row
	for i, member := range []string{members[:5], members[5:]} {
		NoError(f, group.Add(&rows[i], writing([]byte(member))))
	}
	NoError(f, packs.StoreGroup(&group))
	f.Add(rows[1].Offset, rows[1].Stored, rows[1].Start, rows[1].Length)
	f.Add(int64(-1), int64(1)<<62, int64(-3), int64(1)<<62)
	f.Fuzz(func(t *testing.T, offset, stored, start, length int64) {
		row := rows[1]
		row.Offset, row.Stored, row.Start, row.Length = offset, stored, start, length
		packs.Forget()
		content, err := packs.Content(RowOf(row.Entry("", 1)))
		if err != nil {
			return
		}
		var got bytes.Buffer
		Got(content.WriteTo(&got))(t)
		if got.String() != members[start:start+length] {
			t.Errorf("read %q", got.String())
		}
	})
}
