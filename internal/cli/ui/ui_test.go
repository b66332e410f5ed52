package ui

import (
	"encoding/json"
	"strconv"
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"github.com/charmbracelet/x/ansi"
)

var awkward = []string{
	"", "plain", "日本語のとても長い名前です、まだまだ続きます", "👩‍👩‍👧 family", "two\nlines\tand a tab\r", "bad \xff\x9b bytes",
	"\x1b[2J\x1b]0;title\a", "\u009b31m\u007f", "\u202egpj.exe\u2066", strings.Repeat("long ", 60),
}

func TestCleanedTextHoldsNothingThatATerminalObeys(t *testing.T) {
	for _, text := range awkward {
		if clean := Clean(text); !utf8.ValidString(clean) || strings.ContainsAny(clean, "\x1b\a\n\r\t\x7f\u009b\u202e\u2066") {
			t.Errorf("Clean(%q) = %q", text, clean)
		}
	}
	for _, text := range []string{"Café", "👩‍👩‍👧", "می\u200cخواهم", "שלום\u200f"} {
		if clean := Clean(text); clean != text {
			t.Errorf("Clean(%q) = %q, want it unchanged", text, clean)
		}
	}
}

func TestCleanJSONKeepsTheValue(t *testing.T) {
	for _, text := range awkward {
		text = strings.ToValidUTF8(text, "")
		encoded, _ := json.Marshal(text)
		clean := CleanJSON(encoded)
		var decoded string
		if err := json.Unmarshal(clean, &decoded); err != nil || decoded != text || strings.ContainsAny(string(clean), "\x1b\x7f\u009b\u202e") {
			t.Errorf("%q became %q: %v", text, clean, err)
		}
	}
}

func TestTablesFitAndKeepIDsWhole(t *testing.T) {
	const id = "cin_7k2m9xq4"
	for width := 32; width <= 120; width++ {
		t.Setenv("COLUMNS", strconv.Itoa(width))
		var out strings.Builder
		table := NewWriter(&out).Table(Column{Header: "ID"}, Column{Header: "NAME", Flex: true}, Column{Header: "N", Right: true},
			Column{Header: "BY", Flex: true, Least: 7, Optional: true}, Column{Header: "WHEN", Optional: true})
		for _, text := range awkward {
			table.Row(id, text, 1204, text, "just now")
			table.Note(1, text)
		}
		table.Flush()
		for line := range strings.Lines(out.String()) {
			if ansi.StringWidth(line) > width {
				t.Fatalf("at %d columns: %q", width, line)
			}
		}
		if n := strings.Count(out.String(), "\n"+id+"  "); n != len(awkward) {
			t.Fatalf("at %d columns, %d of %d rows start with their id:\n%s", width, n, len(awkward), &out)
		}
	}
}

func TestFormats(t *testing.T) {
	for _, c := range [][2]string{
		{Number(999), "999"}, {Number(1204), "1,204"}, {Number(-100000), "-100,000"},
		{Count(1, "record"), "1 record"}, {Count(0, "record"), "0 records"},
		{Bytes(999), "999 B"}, {Bytes(1000), "1.0 kB"}, {Bytes(999_499), "999 kB"}, {Bytes(999_500), "1.0 MB"},
		{Duration(40 * time.Millisecond), "40ms"}, {Duration(90 * time.Minute), "1h30m"}, {Duration(168 * time.Hour), "7d"},
		{Ago(time.Time{}), None}, {Ago(time.Now().Add(-3 * time.Hour)), "3h ago"}, {Ago(time.Now().Add(72 * time.Hour)), "in 3d"},
		{Quote("a/b.txt"), "a/b.txt"}, {Quote("a b"), "'a b'"}, {Quote("it's $x"), `'it'\''s $x'`}, {Quote(""), "''"},
	} {
		if c[0] != c[1] {
			t.Errorf("got %q, want %q", c[0], c[1])
		}
	}
}
