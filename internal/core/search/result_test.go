package search

import (
	"strings"
	"testing"

	"github.com/tidwall/gjson"

	"pdpp/internal/domain/querylang"
)

func TestAnOpeningIsThatOfTheWholeTextWhereverItIsCut(t *testing.T) {
	for _, character := range []string{"a", "é", "東", "😀", `\n`, `\\`, `\"`, `\u00e9`, `\ud83d\ude00`} {
		for plain := range longestOpening + 2 {
			for _, repeats := range []int{0, 20, 100, 400} {
				raw := `"` + strings.Repeat("x", plain) + strings.Repeat(character, repeats) + `"`
				_, got := members{"body": []byte(raw)}.firstText("body")
				if want := querylang.Excerpt(gjson.Parse(raw).Str, 0, longestOpening); got != want {
					t.Fatalf("%s opens with %q, want %q", raw, got, want)
				}
			}
		}
	}
}
