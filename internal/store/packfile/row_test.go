package packfile

import (
	"math/rand"
	"reflect"
	"testing"
	"testing/quick"
)

// This also fails for a new field that RowOf does not read.
func TestARowIsReadAsItWasWritten(t *testing.T) {
	same := func(row Row) bool {
		row.Pack, row.Key, row.Parts = -max(row.Pack, -row.Pack), append(row.Key, 1), append(row.Parts, "a")
		return reflect.DeepEqual(RowOf(row.Entry("sum", 1)), row)
	}
	if err := quick.Check(same, &quick.Config{Rand: rand.New(rand.NewSource(1))}); err != nil {
		t.Error(err)
	}
}
