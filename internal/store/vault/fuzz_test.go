package vault

import (
	"bytes"
	"io"
	"testing"

	"pdpp/internal/store/seal"
	. "pdpp/internal/testenv/must"
)

var fuzzSealer = sealer{testID, seal.NewBlockKey([]byte("fuzz"))}

// FuzzBlock gives the decoders what a seal would normally have kept from them.
func FuzzBlock(f *testing.F) {
	at := address{logBlock, 1, 2}
	sealed := sealLog(fuzzSealer, 1, 0, []*Entry{{Key: "a", Seq: 1, Data: []byte("{}")}, {Key: "b", Seq: 2, Deleted: true}})[0].sealed
	plain := Must(fuzzSealer.open(at, sealed, nil))
	f.Add(sealed)
	f.Add(plain)
	f.Fuzz(func(t *testing.T, raw []byte) {
		if opened, err := fuzzSealer.open(at, raw, nil); err == nil && !bytes.Equal(opened, plain) {
			t.Errorf("a changed block opened as %q", opened)
		}
		_, _ = fuzzSealer.open(at, fuzzSealer.key.Seal(nil, raw, fuzzSealer.bound(at)), nil)
		_, _ = parseLogPage(at, raw).each(0, nil, func(e Entry) bool {
			if again, err := decodeEntry(e.Seq, e.appendTo(nil)); err != nil || again.Key != e.Key || !bytes.Equal(again.Data, e.Data) {
				t.Errorf("%+v came back as %+v, %v", e, again, err)
			}
			return true
		})
		if page := segmentPage(raw); page.sound() {
			page.item(max(page.upTo([]byte("k"))-1, 0))
		}
	})
}

type packInMemory struct {
	*bytes.Reader
	io.Closer
}

// FuzzPack requires that a damaged pack gives the right bytes or none.
func FuzzPack(f *testing.F) {
	want := bytes.Repeat([]byte("0123456789abcde"), chunkBytes/10)
	var sound []byte
	for _, chunk := range [][]byte{want[:chunkBytes], want[chunkBytes:]} {
		sound = fuzzSealer.key.Seal(sound, chunk, fuzzSealer.bound(address{packBlock, 1, uint64(len(sound))}))
	}
	f.Add(uint32(0), []byte{}, uint32(0), uint32(5))
	f.Add(uint32(70_000), []byte{1}, uint32(3), uint32(65_000))
	f.Fuzz(func(t *testing.T, at uint32, patch []byte, cut, from uint32) {
		pack := bytes.Clone(sound[:len(sound)-int(cut)%len(sound)])
		copy(pack[int(at)%len(pack):], patch)
		reader := &packReader{sealer: fuzzSealer, extent: extent{Pack: 1, Size: int64(len(want))}, file: packInMemory{Reader: bytes.NewReader(pack)}}
		start := int(from) % len(want)
		got, err := io.ReadAll(io.NewSectionReader(reader, int64(start), int64(len(want)-start)))
		if !bytes.HasPrefix(want[start:], got) || err == nil && len(got) != len(want)-start || err != nil && bytes.Equal(pack, sound) {
			t.Errorf("read %d bytes from %d: %v", len(got), start, err)
		}
	})
}

// FuzzDump requires that whatever a restore accepts is a store that can be read.
func FuzzDump(f *testing.F) {
	_, store := newStore(f)
	stage(store, []byte("an attachment"))
	Must(store.Apply(notes(0, 3)))
	var dump bytes.Buffer
	_, _, err := store.Dump(&dump)
	Check(err)
	f.Add(dump.Bytes())
	f.Fuzz(func(t *testing.T, dump []byte) {
		if pool := openPool(t, t.TempDir()); pool.Load(testID, bytes.NewReader(dump)) == nil {
			Check(pool.Use(testID, func(store *Store) error {
				_, _, err := store.Dump(io.Discard)
				return err
			}))
		}
	})
}
