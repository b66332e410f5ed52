package vcard

import (
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"pdpp/internal/testenv/connectortest"
)

func TestAnEditedCardUpdatesItsRecord(t *testing.T) {
	cards := func(all ...string) (text string) {
		for _, lines := range all {
			text += "BEGIN:VCARD\nVERSION:3.0\n" + strings.ReplaceAll(lines, " ", "\n") + "\nEND:VCARD\n"
		}
		return text
	}
	const other = "FN:Bo NOTE:bo"
	for name, c := range map[string]struct{ first, later, notes string }{
		"new email":               {cards("FN:Ada TEL:5550101 NOTE:old"), cards("FN:Ada TEL:555-0101 EMAIL:a@x.example NOTE:new"), "new"},
		"only number changed":     {cards("FN:Ada TEL:1 NOTE:old", other), cards("FN:Ada TEL:2 NOTE:new", other), "bo new"},
		"married":                 {cards("FN:Ada EMAIL:a@x.example NOTE:old", other), cards("FN:Adah EMAIL:a@x.example NOTE:new", other), "bo new"},
		"namesake elsewhere":      {cards("FN:Ada TEL:1 NOTE:old"), cards("FN:Ada TEL:2 NOTE:new"), "new old"},
		"namesake beside":         {cards("FN:Ada TEL:1 NOTE:old"), cards("FN:Ada TEL:1 NOTE:new", "FN:Ada TEL:1 NOTE:old"), "new old"},
		"father and son":          {cards("FN:Al TEL:1 EMAIL:a@x.example NOTE:old"), cards("FN:Al TEL:1 EMAIL:b@x.example NOTE:new"), "new old"},
		"a poorer copy":           {cards("FN:Ada TEL:1 TEL:2 TEL:3 NOTE:old"), cards("FN:Ada TEL:1 NOTE:new"), "new old"},
		"older by its date":       {cards("FN:Ada TEL:1 NOTE:new REV:20260301T000000Z"), cards("FN:Ada TEL:1 NOTE:old REV:20250301T000000Z"), "new"},
		"same UID":                {cards("UID:1 FN:Ada NOTE:old"), cards("UID:1 FN:Ada NOTE:new"), "new"},
		"same UID, older by date": {cards("UID:1 FN:Adah NOTE:new REV:20260301T000000Z"), cards("UID:1 FN:Ada NOTE:old REV:20250301T000000Z"), "new"},
	} {
		folder := connectortest.Folder(t, map[string]string{"1.vcf": c.first, "2.vcf": c.later})
		var inTurn, together connectortest.Connection
		for _, file := range []string{"1.vcf", "2.vcf", "2.vcf"} {
			inTurn.Run(t, Collect, connectortest.Settings{"path": filepath.Join(folder, file)})
			together.Run(t, Collect, connectortest.Settings{"path": folder})
		}
		for _, conn := range []*connectortest.Connection{&inTurn, &together} {
			var notes []string
			for _, held := range connectortest.Held[contact](t, conn, stream) {
				notes = append(notes, held.Note)
			}
			slices.Sort(notes)
			if strings.Join(notes, " ") != c.notes || conn.Changed > 0 {
				t.Errorf("%s: got %q with %d changed again, want %s", name, notes, conn.Changed, c.notes)
			}
		}
	}
}

func TestNamingTheEncodingReplacesAWrongGuess(t *testing.T) {
	var c connectortest.Connection
	settings := connectortest.Settings{"path": connectortest.File(t, "a.vcf", "BEGIN:VCARD\nFN:Ka\xe8a\nEND:VCARD\n")}
	c.Run(t, Collect, settings)
	settings["encoding"] = "windows-1250"
	result := c.Run(t, Collect, settings)
	if held := connectortest.Held[contact](t, &c, stream); len(held) != 1 || held[result.Keys()[0]].FullName != "Kača" {
		t.Errorf("got %v", held)
	}
}
