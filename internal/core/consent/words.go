package consent

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"

	"github.com/dustin/go-humanize/english"
	"github.com/tidwall/gjson"

	"pdpp/internal/base/lazyre"
	"pdpp/pkg/api"
	"pdpp/pkg/connector"
)

const (
	purposeRoot = "https://pdpp.dev/purpose/"
	// pickerPurpose is that of a request which states none.
	pickerPurpose = purposeRoot + "agent_context"
)

var purposes = map[string]string{
	purposeRoot + "personalization": "to personalise its service",
	purposeRoot + "analytics":       "for analysis",
	purposeRoot + "export":          "to export a copy",
	pickerPurpose:                   "as context for an assistant",
	api.PurposeAITraining:           "to train an AI model",
	purposeRoot + "research":        "for research",
}

var onExpiry = map[string]string{"delete": "deleted", "anonymize": "anonymised"}

// statements words what an entry declares and nothing enforces.
func (e Entry) statements() []string {
	said := []string{"Its purpose has a code that is not known here: " + e.PurposeCode}
	if known, ok := purposes[e.PurposeCode]; ok {
		said[0] = "It wants the data " + known + "."
	}
	if e.Retention == nil {
		return append(said, "It does not say how long it keeps the data.")
	}
	return append(said, fmt.Sprintf("The data is to be %s after %s at most.", onExpiry[e.Retention.OnExpiry], spellDuration(e.Retention.MaxDuration)))
}

var isoDuration = lazyre.New(`^P(?:(\d{1,9})Y)?(?:(\d{1,9})M)?(?:(\d{1,9})W)?(?:(\d{1,9})D)?(?:T(?:(\d{1,9})H)?(?:(\d{1,9})M)?(?:(\d{1,9})S)?)?$`)

// spellDuration turns P1Y6M into "1 year and 6 months", and anything but such a duration into "".
func spellDuration(text string) string {
	match := isoDuration().FindStringSubmatch(text)
	if match == nil || strings.HasSuffix(text, "T") {
		return ""
	}
	var parts []string
	for i, unit := range []string{"year", "month", "week", "day", "hour", "minute", "second"} {
		if n, err := strconv.Atoi(match[i+1]); err == nil {
			parts = append(parts, english.Plural(n, unit, ""))
		}
	}
	return english.WordSeries(parts, "and")
}

// label returns what the manifest calls a stream, and what it adds to that.
func label(stream connector.Stream) (label, detail string) {
	display := gjson.ParseBytes(stream.Display)
	return cmp.Or(display.Get("label").Str, stream.Description, stream.Name), display.Get("detail").Str
}
