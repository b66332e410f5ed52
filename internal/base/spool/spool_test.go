package spool

import (
	"bytes"
	"errors"
	"io"
	"testing"
	"testing/iotest"
)

func TestReadsBackWhatIsNeverOnDiskInTheClear(t *testing.T) {
	f, err := New(t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	defer f.Close()
	var earlier []byte
	for _, repeats := range []int{50_000, 20_000} {
		text := bytes.Repeat([]byte("private words "), repeats)
		f.Reset()
		for _, part := range [][]byte{text[:7], text[7:]} {
			if _, err := f.Write(part); err != nil {
				t.Fatal(err)
			}
		}
		if err := iotest.TestReader(io.NewSectionReader(f, maxHeld-500, 1000), text[maxHeld-500:][:1000]); err != nil {
			t.Error(err)
		}
		all := make([]byte, len(text)+1)
		if n, err := f.ReadAt(all, 0); !errors.Is(err, io.EOF) || !bytes.Equal(all[:n], text) {
			t.Errorf("read %d of %d bytes: %v", n, len(text), err)
		}
		raw := make([]byte, maxHeld)
		if _, err := f.file.ReadAt(raw, 0); err != nil || bytes.Contains(raw, []byte("private")) || bytes.HasPrefix(earlier, raw[:16]) {
			t.Errorf("the file is readable, or its key was used again: %v", err)
		}
		earlier = raw
	}
}
