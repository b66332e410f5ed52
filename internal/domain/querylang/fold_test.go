package querylang

import (
	"encoding/json"
	"math/rand/v2"
	"testing"
)

func TestJSONFoldsAsItsTextDoes(t *testing.T) {
	random, letters := rand.New(rand.NewPCG(1, 2)), []rune("aaaazzAZ@[`{09~\x7f      \n\\\"é語")
	for range 5000 {
		text := make([]rune, random.IntN(60))
		for i := range text {
			text[i] = letters[random.IntN(len(letters)-5+5*random.IntN(2))]
		}
		quoted, _ := json.Marshal(string(text))
		if got, want := string(foldJSON(nil, string(quoted[1:len(quoted)-1]))), fold(string(text)); got != want {
			t.Fatalf("%s folds to %q, want %q", quoted, got, want)
		}
	}
}
