package csv

import (
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"pdpp/internal/testenv/connectortest"
)

func column(t *testing.T, c *connectortest.Connection, name string) string {
	var cells []string
	for _, row := range connectortest.Held[stored](t, c, "rows") {
		cells = append(cells, row.Values[name])
	}
	slices.Sort(cells)
	return strings.Join(cells, " ")
}

func TestAMovedBalanceUpdatesItsRow(t *testing.T) {
	const names = "Date,Text,Amount,Balance\n"
	const tea, tram = "2026-03-01,Tea,-1.00,99.00\n", "2026-03-02,Tram,-3.00,96.00\n"
	for name, c := range map[string]struct{ first, later, want string }{
		"booked late":         {tea + tram, "2026-03-02,Bun,-5.00,94.00\n2026-03-02,Tram,-3.00,91.00\n", "91.00 94.00 99.00"},
		"booked before both":  {tea + tram, "2026-03-02,Tram,-3.00,46.00\n2026-03-01,Tea,-1.00,49.00\n", "46.00 49.00"},
		"the same fare again": {tea + tram, "2026-03-02,Tram,-3.00,93.00\n2026-03-03,Bun,-5.00,88.00\n", "88.00 93.00 96.00 99.00"},
		"another account":     {tea + tram, "2026-03-01,Tea,-1.00,10.00\n2026-03-03,Bun,-5.00,5.00\n", "10.00 5.00 96.00 99.00"},
	} {
		folder := connectortest.Folder(t, map[string]string{"1.csv": names + c.first, "2.csv": names + c.later})
		var inTurn, together connectortest.Connection
		for _, file := range []string{"1.csv", "2.csv", "2.csv"} {
			inTurn.Run(t, Collect, connectortest.Settings{"path": filepath.Join(folder, file)})
			together.Run(t, Collect, connectortest.Settings{"path": folder})
		}
		if a, b := column(t, &inTurn, "Balance"), column(t, &together, "Balance"); a != c.want || b != c.want || together.Changed > 0 {
			t.Errorf("%s: in turn %s, together %s with %d changed again; want %s", name, a, b, together.Changed, c.want)
		}
	}
}

func TestNamingTheEncodingReplacesAWrongGuess(t *testing.T) {
	var c connectortest.Connection
	settings := connectortest.Settings{"path": connectortest.File(t, "a.csv", "Name,Town\nAda,Leeds\nBo,Ka\xe8a\n")}
	c.Run(t, Collect, settings)
	guessed := column(t, &c, "Town")
	settings["encoding"] = "windows-1250"
	result := c.Run(t, Collect, settings)
	if got := column(t, &c, "Town"); guessed != "Kaèa Leeds" || got != "Kača Leeds" || result.Reasons() != "replaced" {
		t.Errorf("went from %s to %s, with %v", guessed, got, result.Skips)
	}
}

func TestLinesPastTheListedSkipsAreStillNamed(t *testing.T) {
	result := importText(t, header+fare+strings.Repeat("A heading\n", 23)+lunch+"A heading\n")
	if got, want := result.Skips[len(result.Skips)-1].Message, "4 more of the same kind: bank.csv line 23-25, 27"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}
