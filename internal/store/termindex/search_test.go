package termindex

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"pdpp/internal/domain/querylang"
)

// inMemory keeps the segment that write makes, and counts the blocks of terms that are read from it.
func inMemory(t *testing.T, write func(Sink) (Segment, error)) (_ Reader, termsRead *int) {
	blocks, termsRead := map[Place][]byte{}, new(int)
	segment, err := write(func(at Place, content []byte) error {
		blocks[at] = bytes.Clone(content)
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	return Reader{segment, func(at Place) ([]byte, error) {
		if at.Section == termsSection {
			*termsRead++
		}
		return blocks[at], nil
	}}, termsRead
}

func TestFragmentsOfEveryLengthAreFoundAndAbsentOnesReadFewTerms(t *testing.T) {
	random, fields := rand.New(rand.NewPCG(1, 2)), NewFields(nil)
	word := func(letters string, length int) string {
		text := make([]byte, length)
		for i := range text {
			text[i] = letters[random.IntN(len(letters))]
		}
		return string(text)
	}
	const letters = "abdeiklmnorstu7"
	builder, texts := NewBuilder(fields, 0), make([]string, 3000)
	for i := range texts {
		for range 8 {
			texts[i] += word(letters, 2+random.IntN(9)) + " "
		}
		builder.Add(uint64(i+1), fmt.Appendf(nil, `{"body":%q}`, texts[i]))
	}
	draft, _ := inMemory(t, builder.Write)
	segment, termsRead := inMemory(t, func(sink Sink) (Segment, error) { return Merge([]Reader{draft}, sink) })
	if len(segment.Sieves) == 0 {
		t.Fatal("the segment is too small to have a sieve")
	}
	find := func(fragment string) []uint64 {
		query, _ := querylang.Words(fragment)
		search := NewSearch(query.Plan(querylang.Shape{}), fields.Names(), true)
		if err := search.Add(segment, nil); err != nil {
			t.Fatal(err)
		}
		return search.Seqs
	}
	for range 500 {
		fragment := strings.Fields(texts[random.IntN(len(texts))])[0]
		fragment = fragment[random.IntN(len(fragment)):]
		fragment = fragment[:1+random.IntN(len(fragment))]
		var want []uint64
		for i, text := range texts {
			if strings.Contains(text, fragment) {
				want = append(want, uint64(i+1))
			}
		}
		if got := find(fragment); !slices.Equal(got, want) {
			t.Fatalf("%q is in %d records, and was found in %d", fragment, len(want), len(got))
		}
	}
	const absent = 300
	*termsRead = 0
	for i := range absent {
		find("z" + word("abcdefghij", 2+i%3))
	}
	if *termsRead > absent/10 {
		t.Errorf("%d absent words read %d blocks of terms", absent, *termsRead)
	}
}
