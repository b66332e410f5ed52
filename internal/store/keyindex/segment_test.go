package keyindex

import "testing"

// FuzzSegmentPage gives the decoder what a seal would normally have kept from it.
func FuzzSegmentPage(f *testing.F) {
	f.Add([]byte{1, 'k', 1, 0, 0, 0, 1, 0})
	f.Fuzz(func(_ *testing.T, raw []byte) {
		if page := segmentPage(raw); page.sound() {
			page.item(max(page.upTo([]byte("k"))-1, 0))
		}
	})
}
