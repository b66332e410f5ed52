package textfile

import (
	"fmt"
	"strings"
)

// maxPlaces keeps a list within the length that a run's log allows a message.
const maxPlaces = 150

// places lists lines briefly, as in ": a.csv line 7, 9-12; b.csv line 3".
type places struct {
	runs []lineRun
	cut  bool
}

type lineRun struct {
	place       string
	first, last int
}

func (p *places) add(place string, line int) {
	switch last := len(p.runs) - 1; {
	case last >= 0 && p.runs[last].place == place && (line == p.runs[last].last || line == p.runs[last].last+1):
		p.runs[last].last = line
	case len(p.runs) < maxPlaces:
		p.runs = append(p.runs, lineRun{place, line, line})
	default:
		p.cut = true
	}
}

func (p *places) String() string {
	if p == nil {
		return " are not listed"
	}
	var text strings.Builder
	for i, run := range p.runs {
		switch {
		case i == 0:
			text.WriteString(": " + run.place)
		case run.place != p.runs[i-1].place:
			text.WriteString("; " + run.place)
		default:
			text.WriteString(",")
		}
		fmt.Fprintf(&text, " %d", run.first)
		if run.last > run.first {
			fmt.Fprintf(&text, "-%d", run.last)
		}
	}
	if p.cut {
		text.WriteString(" and later ones")
	}
	return text.String()
}
