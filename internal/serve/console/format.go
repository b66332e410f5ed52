package console

import (
	"html/template"
	"net/url"
	"strings"
	"time"

	"github.com/dustin/go-humanize"
	"github.com/dustin/go-humanize/english"

	"pdpp/internal/serve/httpapi"
	"pdpp/pkg/api"
)

func formats() template.FuncMap {
	return template.FuncMap{
		"number": humanize.Comma, "count": count, "bytes": byteSize, "ago": ago, "clock": clock, "span": span, "period": period,
		"words": words, "tone": toneOf, "atProvider": atProvider, "connectionPath": connectionPath,
		"monogram": monogram, "site": siteOf, "join": strings.Join, "segment": url.PathEscape,
		"typedID":      func(field, id, button string) typedID { return typedID{field, id, button} },
		"withoutFlags": withoutFlags, "setting": settingOnPage,
		"int64": func(n int) int64 { return int64(n) },
	}
}

// typedID is the part of a form that asks for an id to be typed.
type typedID struct{ Field, ID, Button string }

func connectionPath(id string) string { return httpapi.HomePath + "/" + url.PathEscape(id) }

// count writes "1 record" or "1,204 records".
func count(n int64, noun string) string {
	return humanize.Comma(n) + " " + english.PluralWord(int(min(n, 2)), noun, "")
}

func byteSize(n int64) string { return humanize.Bytes(uint64(max(n, 0))) }

// clock writes an instant in the daemon's time zone, which is the owner's.
func clock(t time.Time) string { return t.Local().Format("2 Jan 2006, 15:04") }

func ago(t time.Time) string {
	switch d := time.Since(t); {
	case d > 30*humanize.Day:
		return t.Local().Format("2 Jan 2006")
	case d >= time.Minute:
		return span(d) + " ago"
	case d > -time.Second:
		return "just now"
	default:
		return "in " + span(-d+time.Minute/2)
	}
}

// span writes a length of time in the largest unit that says enough.
func span(d time.Duration) string {
	switch {
	case d < time.Second:
		return "under a second"
	case d < time.Minute:
		return count(int64(d/time.Second), "second")
	case d < 2*time.Hour:
		return count(int64(d/time.Minute), "minute")
	case d < 2*humanize.Day:
		return count(int64(d/time.Hour), "hour")
	}
	return count(int64(d/humanize.Day), "day")
}

// period writes a length of time exactly, in the largest unit that divides it.
func period(d time.Duration) string {
	switch {
	case d%humanize.Day == 0:
		return count(int64(d/humanize.Day), "day")
	case d%time.Hour == 0:
		return count(int64(d/time.Hour), "hour")
	case d%time.Minute == 0:
		return count(int64(d/time.Minute), "minute")
	}
	return count(int64(d/time.Second), "second")
}

// words turns a code such as "owner_cancelled" into "Owner cancelled".
func words(code string) string {
	text := strings.NewReplacer("_", " ", ".", " ").Replace(code)
	for _, first := range text {
		return strings.ToUpper(string(first)) + strings.TrimPrefix(text, string(first))
	}
	return ""
}

func atProvider(outcome api.ProviderOutcome) string {
	switch outcome {
	case api.ProviderRevoked:
		return "Token ended"
	case api.ProviderAlreadyInvalid:
		return "Token was already invalid"
	case api.ProviderUnsupported:
		return "Cannot be asked; withdraw it there"
	case api.ProviderSharedGrant:
		return "Left valid; another connection shares it"
	case api.ProviderFailed:
		return "Did not confirm"
	}
	return words(string(outcome))
}

// tone is the colour of a badge or a banner, as a CSS class.
type tone string

const (
	good    tone = "good"
	bad     tone = "bad"
	caution tone = "caution"
	neutral tone = "neutral"
	busy    tone = "busy"
)

func toneOf(status string) tone {
	switch status {
	case "active", "succeeded", "completed":
		return good
	case "failed":
		return bad
	case "revoked", "paused":
		return caution
	case "running":
		return busy
	}
	return neutral
}
