package termindex

import (
	"bytes"
	"fmt"
	"testing"

	"pdpp/internal/domain/querylang"
)

// FuzzSegment requires that no block, whatever it holds, makes a search or a merge panic or run on.
func FuzzSegment(f *testing.F) {
	fields, blocks := NewFields(nil), map[Place][]byte{}
	builder := NewBuilder(fields, 0)
	for i := range 40 {
		builder.Add(uint64(3*i+1), fmt.Appendf(nil, `{"subject":"word%d","body":"the heron and the word"}`, i))
	}
	segment, err := builder.Write(func(at Place, content []byte) error {
		blocks[at] = bytes.Clone(content)
		return nil
	})
	query, _ := querylang.Words(`"the heron" word`)
	if err != nil {
		f.Fatal(err)
	}
	for at, content := range blocks {
		f.Add(uint8(at.Section), content)
		f.Add(uint8(at.Section), content[:len(content)/2])
	}
	f.Fuzz(func(t *testing.T, section uint8, content []byte) {
		reader := Reader{segment, func(at Place) ([]byte, error) {
			if at.Section == Section(section) && at.Number == 0 {
				return content, nil
			}
			return blocks[at], nil
		}}
		search := NewSearch(query.Plan(querylang.Shape{}), fields.Names(), true)
		err := search.Add(reader, nil)
		if bytes.Equal(content, blocks[Place{Section: Section(section)}]) && (err != nil || len(search.Seqs) != 40) {
			t.Errorf("the sound segment gave %d records: %v", len(search.Seqs), err)
		}
		_, _ = Merge([]Reader{reader, reader}, func(Place, []byte) error { return nil })
	})
}
