package recipe

import (
	"bytes"
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"
	"testing"

	. "pdpp/internal/testenv/must"
)

func section(content []byte) *io.SectionReader {
	return io.NewSectionReader(bytes.NewReader(content), 0, int64(len(content)))
}

func encoded(content []byte, width int, eol string) (text []byte) {
	for line := range slices.Chunk([]byte(base64.StdEncoding.EncodeToString(content)), width) {
		text = append(append(text, line...), eol...)
	}
	return text
}

// roundTrip takes every stretch for a stored blob, and returns the recipe's size.
func roundTrip(t *testing.T, message []byte) int {
	stretches := Got(Find(bytes.NewReader(message)))(t)
	var parts []io.ReaderAt
	for _, s := range stretches {
		content := Got(base64.StdEncoding.DecodeString(string(message[s.start:s.end])))(t)
		if fmt.Sprintf("%x", sha256.Sum256(content)) != s.Sum {
			t.Fatal("a stretch has the wrong sum")
		}
		parts = append(parts, bytes.NewReader(content))
	}
	var written bytes.Buffer
	NoError(t, Write(&written, section(message), stretches))
	reader := Got(Open(section(written.Bytes()), parts, int64(len(message))))(t)
	for _, from := range []int{0, len(message) / 3, len(message) * 2 / 3} {
		if got := Got(io.ReadAll(io.NewSectionReader(reader, int64(from), int64(len(message)))))(t); !bytes.Equal(got, message[from:]) {
			t.Fatalf("from %d on, the message came back as %q", from, got)
		}
	}
	return written.Len()
}

func TestAnAttachmentIsLeftOutHoweverItIsWrapped(t *testing.T) {
	content := make([]byte, 100_000)
	Got(rand.NewChaCha8([32]byte{}).Read(content))(t)
	for _, size := range []int{570, 571, 572, len(content)} {
		for _, width := range []int{60, 72, 76} {
			for _, eol := range []string{"\n", "\r\n"} {
				for _, end := range []string{"", "--b--" + eol, eol + "--b--"} {
					message := slices.Concat([]byte("Subject: a"+eol+eol), encoded(content[:size], width, eol), []byte(end))
					if kept := roundTrip(t, message); kept > 50 {
						t.Errorf("%d bytes in lines of %d%q left a recipe of %d", size, width, eol, kept)
					}
				}
			}
		}
	}
}

// FuzzRecipe requires that any message comes back exactly, and that no recipe causes a panic.
func FuzzRecipe(f *testing.F) {
	part := encoded(bytes.Repeat([]byte("attachment"), 60), 76, "\r\n")
	f.Add(slices.Concat([]byte("a\r\n\r\n"), part, []byte("\r\n"), bytes.Replace(part, []byte("\r\n"), []byte("\n"), 7)), uint16(9))
	f.Add([]byte{markPart, 0, 6, 4, 1, markText, 1, 'x'}, uint16(10))
	f.Fuzz(func(t *testing.T, raw []byte, size uint16) {
		roundTrip(t, raw)
		if reader, err := Open(section(raw), []io.ReaderAt{bytes.NewReader(raw)}, int64(size)); err == nil {
			_, _ = io.Copy(io.Discard, io.NewSectionReader(reader, 0, int64(size)))
		}
	})
}
