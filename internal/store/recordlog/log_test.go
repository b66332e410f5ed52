package recordlog

import (
	"bytes"
	"testing"

	"pdpp/internal/store/blockfile"
	"pdpp/internal/store/seal"
	. "pdpp/internal/testenv/must"
)

// FuzzBlock gives the decoders what a seal would normally have kept from them.
func FuzzBlock(f *testing.F) {
	fuzzSealer := blockfile.Sealer{ID: "cin_33333333", Key: seal.NewBlockKey([]byte("fuzz"))}
	at := blockfile.Address{Kind: blockfile.Log, Group: 1, Place: 2}
	sealed := Seal(fuzzSealer, 1, 0, []*Entry{{Key: "a", Seq: 1, Data: []byte("{}")}, {Key: "b", Seq: 2, Deleted: true}})[0].Sealed
	plain := Must(fuzzSealer.Open(at, sealed, nil))
	f.Add(sealed)
	f.Add(plain)
	f.Fuzz(func(t *testing.T, raw []byte) {
		if opened, err := fuzzSealer.Open(at, raw, nil); err == nil && !bytes.Equal(opened, plain) {
			t.Errorf("a changed block opened as %q", opened)
		}
		_, _ = fuzzSealer.Open(at, fuzzSealer.Key.Seal(nil, raw, fuzzSealer.Bound(at)), nil)
		_, _ = parseLogPage(at, raw).each(0, nil, func(e Entry) bool {
			if again, err := DecodeEntry(e.Seq, e.AppendTo(nil)); err != nil || again.Key != e.Key || !bytes.Equal(again.Data, e.Data) {
				t.Errorf("%+v came back as %+v, %v", e, again, err)
			}
			return true
		})

	})
}
