package exports

import (
	"bytes"
	"math/rand/v2"
	"regexp"
	"strings"
	"testing"

	. "pdpp/internal/testenv/must"
)

func TestEscapesDoNotDependOnHowAMessageIsCut(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	pieces := []string{"From ", "From", "Fro", "F", ">", ">>", "\n", "\n", "\r\n", " ", "x"}
	needsEscape := regexp.MustCompile(`(?m)^(>*)From `)
	for range 5000 {
		var text string
		for range random.IntN(12) {
			text += pieces[random.IntN(len(pieces))]
		}
		var got bytes.Buffer
		escaper := &fromEscaper{out: &got}
		for rest := text; rest != ""; {
			rest = rest[Must(escaper.Write([]byte(rest[:1+random.IntN(len(rest))]))):]
		}
		Check(escaper.end())
		want := needsEscape.ReplaceAllString(text, ">$0")
		if text != "" && !strings.HasSuffix(text, "\n") {
			want += "\n"
		}
		if got.String() != want+"\n" {
			t.Fatalf("%q became %q", text, &got)
		}
	}
}
