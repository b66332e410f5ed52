package querylang

import (
	"encoding/json"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"pdpp/pkg/connector"
)

// oneRecord is an index of a single record: its terms, by field.
type oneRecord map[string][]string

func indexOf(object string) oneRecord {
	index, field := oneRecord{}, ""
	new(Tokenizer).Each([]byte(object), func(name string) bool {
		field = strings.Clone(name)
		return true
	}, func(term []byte) { index[field] = append(index[field], string(term)) })
	return index
}

func (r oneRecord) Lookup(sought []Term, in func(string) bool) bool {
	for field, terms := range r {
		for ; in(field) && len(terms) >= len(sought); terms = terms[1:] {
			if slices.EqualFunc(sought, terms[:len(sought)], func(term Term, held string) bool { return term.Fit([]byte(held)) > 0 }) {
				return true
			}
		}
	}
	return false
}

func (oneRecord) Intersect(a, b bool) bool { return a && b }
func (oneRecord) Unite(a, b bool) bool     { return a || b }

func mayMatch(plan *Plan, object string) bool {
	candidate, narrowed := Narrow(plan, indexOf(object))
	return candidate || !narrowed
}

func TestTokenizer(t *testing.T) {
	index := indexOf(`{"a" : "Don’t\tSTOP é\\", "\u0062":{"name":[1.5,true,null,"東京都 x語"]},"c":"+44 7700 900123 on 2026-03-02"}`)
	for field, want := range map[string]string{"a": "don t stop e", "b": "1 5 東京 京都 x 語", "c": "44 7700 900123 on 2026 03 02 447700900123"} {
		if got := strings.Join(index[field], " "); got != want {
			t.Errorf("%s: %s", field, got)
		}
	}
}

func TestTokenizerDoesNotAllocate(t *testing.T) {
	var tokens Tokenizer
	object := []byte(strings.Replace(letter, "Call", "Größe 東京 ﬁ", 1))
	if n := testing.AllocsPerRun(10, func() { tokens.Each(object, func(string) bool { return true }, func([]byte) {}) }); n > 0 {
		t.Errorf("%v allocations", n)
	}
}

func TestAnIndexOfTermsMissesNoHit(t *testing.T) {
	pieces := []string{
		"a", "b", "ab", "É", "ß", "ł", " ", " ", "\n", "-", ".", "(", ")", "+", "\\", "'", "0", "12", "345", "6789", "東", "京", "が", "ก", "ุ", "я", "😀",
		"\u0301", "\u200b", "\u064e", "ک", "½", strings.Repeat("xy", 15), strings.Repeat("z", 33), "+44 7700 900123",
	}
	random := rand.New(rand.NewPCG(1, 2))
	hits, excluded := 0, 0
	previous := `{}`
	for range 20_000 {
		var text []rune
		for range 1 + random.IntN(12) {
			text = append(text, []rune(pieces[random.IntN(len(pieces))])...)
		}
		value, _ := json.Marshal(string(text))
		object := `{"body":` + string(value) + `}`
		from := random.IntN(len(text))
		part := string(text[from : from+1+random.IntN(len(text)-from)])
		for form, sought := range []string{`"` + part + `"`, part, strings.NewReplacer(" ", "", "-", "").Replace(part)} {
			query, err := Words(sought)
			if err != nil {
				continue
			}
			plan := query.Plan(Shape{})
			switch matches := plan.Matches([]byte(object)); {
			case !matches && form < 2:
				t.Fatalf("%q does not match %s", sought, object)
			case matches && !mayMatch(plan, object):
				t.Fatalf("the terms %q of %s miss %q", indexOf(object), object, sought)
			case matches:
				hits++
			}
			if !mayMatch(plan, previous) {
				excluded++
			}
		}
		previous = object
	}
	if hits < 10_000 || excluded < 10_000 {
		t.Errorf("only %d hits, and %d records ruled out", hits, excluded)
	}
}

func TestScoresFallInTheOrderThatAReaderExpects(t *testing.T) {
	records := []string{
		`{"subject":"rent","body":"the one two three"}`,
		`{"body":"the rent rent one two"}`,
		`{"body":"the rent one two three"}`,
		`{"body":"the rent one two three four five six"}`,
		`{"body":"the rental one two three four five six"}`,
		`{"body":"the parent one two three four five six"}`,
		`{"body":"the one two three four five six seven"}`,
	}
	query, _ := Parse("the OR rent", time.UTC)
	plan, stats, counts := query.Plan(Shape{Meaning: connector.Meaning{Title: connector.Names{"subject"}}}), query.NewStats(), make([]Count, 2)
	for _, record := range records {
		stats.Add(counts, plan.Count([]byte(record), counts))
	}
	if stats.Records != 7 || stats.Length != 47 || !slices.Equal(stats.Holding, []int64{7, 6}) {
		t.Errorf("%+v", stats)
	}
	last := 100.0
	for _, record := range records {
		score := stats.Scorer().Score(counts, plan.Count([]byte(record), counts))
		if score >= last || score <= 0 {
			t.Errorf("%s scores %v after %v", record, score, last)
		}
		last = score
	}
}

func BenchmarkTokenizer(b *testing.B) {
	var tokens Tokenizer
	object := []byte(strings.Replace(letter, "Call", strings.Repeat(`The engineer will come on Monday, and needs a key to the cellar.\n`, 25), 1))
	b.SetBytes(int64(len(object)))
	for b.Loop() {
		tokens.Each(object, func(string) bool { return true }, func([]byte) {})
	}
}
