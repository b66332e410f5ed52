package jsonscan

import (
	"cmp"
	"encoding/json"
	"io"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

func TestAgreesWithEncodingJSON(t *testing.T) {
	const sound = ` {"a" : [1, -0.5e+3, true, false, null, {}, [ ], {"a":"x"}], "\u0062":"\"\\\n\u00e9é" ,"c":{"d":10,"a long name, in Ελληνικά too":"and a long value \\ with ½ a \"quote\" in it"},"a":0}` + "\r\n"
	const alphabet = "{}[]\",:\\ \t-+.0159eEuabtfn\x00\xff"
	random := rand.New(rand.NewPCG(1, 2))
	texts := []string{sound, "", "{}", "[]", "null", `{"a":` + strings.Repeat("[", maxDepth-1) + strings.Repeat("]", maxDepth-1) + "}",
		`{"a":` + strings.Repeat("[", maxDepth) + strings.Repeat("]", maxDepth) + "}", `{"` + strings.Repeat("a", 2*maxName) + `":1}`}
	for range 10_000 {
		text := []byte(sound)
		for range 1 + random.IntN(2) {
			at := random.IntN(len(text))
			text = slices.Replace(text, at, at+random.IntN(2), []byte{alphabet[random.IntN(len(alphabet))]}[:random.IntN(2)]...)
		}
		texts = append(texts, string(text))
	}
	for _, text := range texts {
		var want map[string]json.RawMessage
		valid := json.Unmarshal([]byte(text), &want) == nil && want != nil
		got, err := Members(inPieces{strings.NewReader(text), random}, "a", "b")
		held, first := map[string]string{}, map[string]string{}
		heldErr := Each([]byte(text), func(name, value []byte) {
			held[string(name)], first[string(name)] = string(value), cmp.Or(first[string(name)], string(value))
		})
		for _, name := range []string{"a", "b", "c", "d"} {
			if found := First([]byte(text), name); valid && string(found) != first[name] {
				t.Fatalf("%.200q: the first %s is %s, want %s", text, name, found, first[name])
			}
		}
		if valid != (err == nil) || valid != (heldErr == nil) {
			t.Fatalf("%.200q: got %v and %v, want valid = %t", text, err, heldErr, valid)
		}
		for _, name := range []string{"a", "b"} {
			if at := got[name]; valid && (text[at.Offset:][:at.Size] != string(want[name]) || held[name] != string(want[name])) {
				t.Fatalf("%.200q: %s is at %v, want %s", text, name, at, want[name])
			}
		}
	}
}

type inPieces struct {
	text   io.Reader
	random *rand.Rand
}

func (r inPieces) Read(p []byte) (int, error) { return r.text.Read(p[:1+r.random.IntN(40)]) }
