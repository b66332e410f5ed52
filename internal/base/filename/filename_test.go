package filename

import (
	"strings"
	"testing"
)

func TestSafe(t *testing.T) {
	for text, want := range map[string]string{
		"Rechnung März.pdf":               "Rechnung März.pdf",
		"../../etc/passwd":                "_.._etc_passwd",
		`C:\Users\x.doc`:                  "C__Users_x.doc",
		".bashrc":                         "bashrc",
		"-rf":                             "rf",
		"..":                              "none",
		"a\x1b[2J\x00b\r\n.txt. ":         "a[2Jb  .txt",
		"photo\u202egpj.exe":              "photogpj.exe",
		"NUL.txt":                         "_NUL.txt",
		"Thumbs.db":                       "_Thumbs.db",
		"caf\xe9.txt":                     "caf_.txt",
		strings.Repeat("語", 200) + ".pdf": strings.Repeat("語", 48) + ".pdf",
	} {
		if got := Safe(text, "none"); got != want {
			t.Errorf("Safe(%q) = %q, want %q", text, got, want)
		}
	}
}

func TestASetNumbersNamesThatAFileSystemWouldConfuse(t *testing.T) {
	var set Set
	for _, step := range [][2]string{
		{"é.pdf", "é.pdf"}, {"é (2).pdf", "é (2).pdf"}, {"É.PDF", "É (3).PDF"}, {"e\u0301.pdf", "e\u0301 (4).pdf"}, {"x/é.pdf", "x/é.pdf"},
	} {
		if got := set.Take(step[0]); got != step[1] {
			t.Errorf("Take(%q) = %q, want %q", step[0], got, step[1])
		}
	}
}
