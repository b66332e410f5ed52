package packfile

import (
	"bytes"
	"io"
	"testing"

	"pdpp/internal/store/blockfile"
	"pdpp/internal/store/seal"
)

type packInMemory struct {
	*bytes.Reader
	io.Closer
}

// FuzzPack requires that a damaged pack gives the right bytes or none.
func FuzzPack(f *testing.F) {
	fuzzSealer := blockfile.Sealer{ID: "cin_33333333", Key: seal.NewBlockKey([]byte("fuzz"))}
	want := bytes.Repeat([]byte("0123456789abcde"), ChunkBytes/10)
	var sound []byte
	for _, chunk := range [][]byte{want[:ChunkBytes], want[ChunkBytes:]} {
		sound = fuzzSealer.Key.Seal(sound, chunk, fuzzSealer.Bound(blockfile.Address{Kind: blockfile.Pack, Group: 1, Place: uint64(len(sound))}))
	}
	f.Add(uint32(0), []byte{}, uint32(0), uint32(5))
	f.Add(uint32(70_000), []byte{1}, uint32(3), uint32(65_000))
	f.Fuzz(func(t *testing.T, at uint32, patch []byte, cut, from uint32) {
		pack := bytes.Clone(sound[:len(sound)-int(cut)%len(sound)])
		copy(pack[int(at)%len(pack):], patch)
		reader := &packReader{Sealer: fuzzSealer, Extent: Extent{Pack: 1, Size: int64(len(want))}, file: packInMemory{Reader: bytes.NewReader(pack)}}
		start := int(from) % len(want)
		got, err := io.ReadAll(io.NewSectionReader(reader, int64(start), int64(len(want)-start)))
		if !bytes.HasPrefix(want[start:], got) || err == nil && len(got) != len(want)-start || err != nil && bytes.Equal(pack, sound) {
			t.Errorf("read %d bytes from %d: %v", len(got), start, err)
		}
	})
}
