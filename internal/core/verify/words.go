package verify

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/dustin/go-humanize"
	"github.com/dustin/go-humanize/english"
	"github.com/tidwall/gjson"

	"pdpp/internal/store/jsonfield"
	"pdpp/pkg/api"
	"pdpp/pkg/connector"
)

// nameOf is how the owner finds an item in the source.
func nameOf(meaning connector.Meaning, data []byte) string {
	const longest = 80
	var parts []string
	add := func(text string) {
		text = strings.Join(strings.Fields(text), " ")
		if runes := []rune(text); len(runes) > longest {
			text = string(runes[:longest]) + "…"
		}
		if text != "" {
			parts = append(parts, strings.Clone(text))
		}
	}
	for _, fields := range []connector.Names{meaning.Title, meaning.Party, {meaning.Amount}, meaning.Time} {
		for _, field := range fields {
			if text := jsonfield.Get(data, field).String(); text != "" {
				add(text)
				break
			}
		}
	}
	if len(parts) == 0 {
		const mostCells = 6
		jsonfield.Get(data, meaning.Columns).ForEach(func(_, cell gjson.Result) bool {
			add(cell.String())
			return len(parts) < mostCells
		})
	}
	return cmp.Or(strings.Join(parts, " · "), "(no title)")
}

// facts is what a verdict rests on.
type facts struct {
	*api.Verification
	unread, unkept, damaged int64
	// hasOthers means that the source also holds files or mailboxes that the connection does not read.
	hasOthers bool
	// hasCaveats means that LeftOut names an earlier version of an item, or a file that may be cut short.
	hasCaveats bool
	ofTakeout  bool
}

func (f facts) verdict() string {
	if !f.Complete {
		return f.shortfall()
	}
	text := "The copy is whole: everything in the source is stored, and was opened and checked"
	if f.ErasedCount > 0 {
		text += ", apart from the " + items(f.ErasedCount) + " that you erased"
	}
	if f.hasOthers {
		text = strings.Replace(text, "in the source", "that this connection reads", 1)
		text += ". That part of the source may go, and is safe to delete once pdpp is backed up. This says nothing of what it leaves out."
	} else {
		text += ". The source may go, and is safe to delete once pdpp is backed up."
	}
	if f.hasCaveats {
		text += " First read what is listed as left out."
	}
	if f.ofTakeout {
		text += " Before you delete anything at Google, make sure that you have imported every part of the Takeout."
	}
	return text
}

func (f facts) shortfall() string {
	sentences := []string{"The copy is not whole, so keep the source."}
	say := func(count int64, format string) {
		if count > 0 {
			sentences = append(sentences, fmt.Sprintf(format, items(count)))
		}
	}
	say(f.MissingCount-f.unread, "It lacks %s, which importing the source or a full run adds.")
	say(f.unread, "The connector could not read %s.")
	say(f.unkept, "This connection keeps no originals or attachments, so it has only the text of %s: set attachments=true, and run it again.")
	say(f.WithoutOriginalCount-f.unkept, "It lacks the original of %s, which importing the source or a full run adds.")
	say(f.damaged, "The stored copy of %s is damaged, which importing the source or a full run mends.")
	say(f.DifferentCount-f.WithoutOriginalCount-f.damaged, "It holds another version of %s.")
	return strings.Join(sentences, " ")
}

func items(count int64) string {
	return humanize.Comma(count) + " " + english.PluralWord(int(min(count, 2)), "item", "")
}
