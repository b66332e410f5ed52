// Package ids makes identifiers and secrets.
package ids

import (
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"

	"pdpp/internal/base/lazyre"
)

// alphabet leaves out 0, 1, i, l and o, because people type ids.
const alphabet = "23456789abcdefghjkmnpqrstuvwxyz"

// Short returns prefix_ and 8 characters, for ids that people type. The caller
// checks that it is unused.
func Short(prefix string) string { return prefix + "_" + random(8) }

// Long returns prefix_ and 16 characters, which need no such check.
func Long(prefix string) string { return prefix + "_" + random(16) }

func random(n int) string {
	out := make([]byte, 0, n)
	var pool [32]byte
	for len(out) < n {
		_, _ = rand.Read(pool[:]) // never fails
		for _, b := range pool {
			if i := int(b & 31); i < len(alphabet) && len(out) < n {
				out = append(out, alphabet[i])
			}
		}
	}
	return string(out)
}

var shape = lazyre.New(`^[a-z]{2,4}_[a-z0-9]{1,16}$`)

// WellFormed reports whether text is shaped like an id. Other text from a
// caller is neither audited nor echoed: it could be a secret pasted by mistake.
func WellFormed(text string) bool { return shape().MatchString(text) }

// Mention returns id for use in a message, if it is safe to repeat.
func Mention(id string) string {
	if WellFormed(id) {
		return id
	}
	return "with that id"
}

// Secret returns 256 random bits in hex.
func Secret() string {
	var b [32]byte
	_, _ = rand.Read(b[:]) // never fails
	return hex.EncodeToString(b[:])
}

// Hash is the only form in which a Secret is stored.
func Hash(secret string) string {
	sum := sha256.Sum256([]byte(secret))
	return hex.EncodeToString(sum[:])
}

// The lengths of the two parts of a derived id.
const derivedChars, checkChars = 10, 2

// Derived returns an id that stands for some content. It ends in check characters, for IsDerived.
func Derived(prefix string, content []byte) string {
	body := prefix + "_" + spell(content, derivedChars)
	return body + spell([]byte(body), checkChars)
}

// IsDerived tells an id that Derived made from one that was mistyped.
func IsDerived(id string) bool {
	cut := len(id) - checkChars
	return cut > derivedChars && id[cut:] == spell([]byte(id[:cut]), checkChars)
}

func spell(content []byte, n int) string {
	sum := sha256.Sum256(content)
	out := make([]byte, n)
	for i := range out {
		out[i] = alphabet[int(sum[i])%len(alphabet)]
	}
	return string(out)
}
