package mailparse

import (
	"crypto/sha256"
	"encoding/hex"
	"hash"
	"strings"
)

const idBytes = 12

// identity derives a message's id. Stored ids depend on it, so it must never
// change: it therefore hashes raw bytes rather than anything decoded. It leaves
// out line ends, trailing spaces and the headers that mail programs rewrite.
type identity struct{ digest hash.Hash }

func newIdentity(head header) identity {
	digest := sha256.New()
	text := make([]byte, 0, 512)
	for _, name := range []string{"message-id", "date", "from", "to", "cc", "subject"} {
		for word := range strings.FieldsSeq(head[name]) {
			text = append(text, word...)
		}
		text = append(text, 0)
	}
	digest.Write(text)
	return identity{digest}
}

// add takes a line of the body, or a piece of one.
func (i identity) add(line []byte) {
	end := len(line)
	for end > 0 && (line[end-1] == '\n' || line[end-1] == '\r' || line[end-1] == ' ' || line[end-1] == '\t') {
		end--
	}
	i.digest.Write(line[:end])
}

func (i identity) id() string { return hex.EncodeToString(i.digest.Sum(nil)[:idBytes]) }
