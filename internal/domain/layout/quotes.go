package layout

import (
	"hash/maphash"
	"strings"

	"pdpp/internal/base/lazyre"
)

// mostPairs bounds what a Folder remembers. Past it, fewer quotes are folded.
const mostPairs = 1 << 19

// Passage is a run of a message's lines.
type Passage struct {
	Text   string
	Quoted bool
}

// Lines counts the lines that are not blank.
func (p Passage) Lines() (n int) {
	for line := range strings.Lines(p.Text) {
		if strings.Trim(line, "> \t\r\n") != "" {
			n++
		}
	}
	return n
}

// Folder tells quoted text from new, in the messages of a conversation from the
// oldest on. HTML mail and Outlook mark no line as quoted, so below a line such
// as "On Monday, Ines wrote:" it folds only what an earlier message said.
type Folder struct {
	seed maphash.Seed
	// pairs holds each two words that followed each other, since quoting wraps lines anew.
	pairs map[uint64]bool
}

// role is what a line is to a reply.
type role int

const (
	own role = iota
	blank
	// intro announces a quote, and is folded only with it.
	intro
	quoted
)

var (
	introPattern  = lazyre.New(`(?i)(\b(wrote|writes|schrieb\b.*|a écrit|escribió|ha scritto|escreveu|schreef\b.*|skrev\b.*)|写道|пишет|написал\S*)\s*[:：]$|^-{2,} ?[\pL ]+ ?-{2,}$|^_{10,}$`)
	headerPattern = lazyre.New(`^\*?(From|Sent|Date|To|Cc|Subject|Von|Gesendet|An|Betreff|De|Envoyé|À|Objet|Enviado|Para|Asunto)\s?:`)
)

// Fold splits the next message's text. The first message is left whole: what it quotes is nowhere else.
func (f *Folder) Fold(body string) []Passage {
	defer f.learn(body)
	if f.pairs == nil {
		f.seed, f.pairs = maphash.MakeSeed(), map[uint64]bool{}
		return []Passage{{Text: body}}
	}
	lines := strings.Split(body, "\n")
	roles := f.rolesOf(lines)
	var passages []Passage
	add := func(from, to int, isQuote bool) {
		if text := strings.Trim(strings.Join(lines[from:to], "\n"), "\r\n"); strings.TrimSpace(text) != "" {
			passages = append(passages, Passage{text, isQuote})
		}
	}
	done := 0
	for at := 0; at < len(lines); at++ {
		start, end := at, 0
		for ; at < len(lines) && roles[at] != own; at++ {
			if roles[at] == quoted {
				end = at + 1
			}
		}
		if end > 0 {
			add(done, start, false)
			add(start, end, true)
			done = end
		}
	}
	add(done, len(lines), false)
	return passages
}

func (f *Folder) rolesOf(lines []string) []role {
	const longestIntro = 400
	roles := make([]role, len(lines))
	var announced bool
	var lastWord string
	for i, line := range lines {
		line = strings.TrimSpace(line)
		words := strings.Fields(line)
		switch {
		case line == "":
			roles[i] = blank
		case line[0] == '>':
			roles[i] = quoted
		case len(line) < longestIntro && (introPattern().MatchString(line) || headerPattern().MatchString(line)):
			roles[i], announced, lastWord = intro, true, ""
			// Gmail wraps a long "On …, … wrote:".
			if i > 0 && strings.HasPrefix(lines[i-1], "On ") && !strings.HasPrefix(line, "On ") && strings.ContainsAny(lines[i-1], "<@") {
				roles[i-1] = intro
			}
		case announced && f.said(lastWord, words):
			roles[i], lastWord = quoted, words[len(words)-1]
		}
	}
	return roles
}

// said reports whether an earlier message has these words. A few alone could be chance, so they must also follow the last.
func (f *Folder) said(last string, words []string) bool {
	const enough = 4
	for i, word := range words {
		if (i > 0 || len(words) < enough) && !f.pairs[f.pair(last, word)] {
			return false
		}
		last = word
	}
	return true
}

func (f *Folder) learn(body string) {
	var last string
	for word := range strings.FieldsSeq(body) {
		if len(f.pairs) == mostPairs {
			return
		}
		if strings.Trim(word, ">") != "" {
			f.pairs[f.pair(last, word)], last = true, word
		}
	}
}

func (f *Folder) pair(first, second string) uint64 {
	return maphash.Comparable(f.seed, [2]string{first, second})
}
