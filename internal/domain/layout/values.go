package layout

import (
	"math"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/tidwall/gjson"
)

const (
	dayLayout   = "Mon, 2 Jan 2006"
	clockLayout = "15:04"
	timeLayout  = dayLayout + ", " + clockLayout
	wallLayout  = "2006-01-02T15:04:05"
	// deepest is how far into a value it is put in words. Below that it stays JSON.
	deepest = 4
)

// labelOf turns a field's name, such as "ship_date" or "createdAt", into a label.
func labelOf(field string) string {
	var words strings.Builder
	var last rune
	for _, r := range field {
		if unicode.IsLower(last) && unicode.IsUpper(r) {
			words.WriteString(" " + string(unicode.ToLower(r)))
		} else {
			words.WriteRune(r)
		}
		last = r
	}
	label := strings.TrimSuffix(strings.ReplaceAll(words.String(), "_", " "), " at")
	if label == "url" {
		return "Link"
	}
	return capitalise(label)
}

func capitalise(text string) string {
	first, size := utf8.DecodeRuneInString(text)
	if size == 0 {
		return ""
	}
	return string(unicode.ToUpper(first)) + text[size:]
}

// text puts any value in words. At the top, an object's members and a list's objects have a line each.
func (r *reader) text(value gjson.Result, depth int) string {
	switch {
	case value.Type == gjson.String:
		return r.timeOr(value.Str)
	case value.Type == gjson.True:
		return "Yes"
	case value.Type == gjson.False:
		return "No"
	case value.Type == gjson.Null:
		return ""
	case value.Type == gjson.Number || depth == deepest:
		return value.Raw
	}
	var items []string
	separator := ", "
	for name, item := range value.All() {
		text := r.text(item, depth+1)
		if text == "" {
			continue
		}
		if value.IsObject() {
			text = labelOf(name.Str) + ": " + text
		}
		if depth == 0 && (value.IsObject() || item.IsObject()) {
			separator = "\n"
		}
		items = append(items, text)
	}
	return strings.Join(items, separator)
}

// timeOr writes a date or a time as a person does, and returns other text as it is.
func (r *reader) timeOr(text string) string {
	if at, err := time.Parse(time.RFC3339, text); err == nil {
		return at.In(r.zone).Format(timeLayout)
	}
	if at, err := time.Parse(wallLayout, text); err == nil {
		return at.Format(timeLayout)
	}
	if day, err := time.Parse(time.DateOnly, text); err == nil {
		return day.Format(dayLayout)
	}
	return text
}

// unixText writes a time that is counted in seconds or milliseconds, or returns "".
func unixText(count float64, zone *time.Location) string {
	const millisFrom = 1e11
	switch size := math.Abs(count); {
	case size < millisFrom:
		return time.Unix(int64(count), 0).In(zone).Format(timeLayout)
	case size < 1000*millisFrom:
		return time.UnixMilli(int64(count)).In(zone).Format(timeLayout)
	}
	return ""
}

// joined leaves out the texts that are empty.
func joined(separator string, texts ...string) string {
	var kept []string
	for _, text := range texts {
		if text = strings.TrimSpace(text); text != "" {
			kept = append(kept, text)
		}
	}
	return strings.Join(kept, separator)
}

// noted adds remarks in brackets, if there are any.
func noted(text string, remarks ...string) string {
	if remark := joined(", ", remarks...); remark != "" && text != "" {
		return text + " (" + remark + ")"
	}
	return text
}

// list takes a field, and gives each of its members a line. One that line does not know is put in words like any value.
func (r *reader) list(field, label string, line func(gjson.Result) string) {
	var lines []string
	for _, item := range r.take(field).Array() {
		text := line(item)
		if text == "" {
			text = r.text(item, 1)
		}
		lines = append(lines, text)
	}
	r.add(field, label, joined("\n", lines...))
}

// others lists the properties that a card or an event has no field for, less those that only programs read.
func (r *reader) others() {
	if !r.unread["other"].IsArray() {
		return
	}
	for _, property := range r.take("other").Array() {
		name := strings.ToLower(property.Get("name").Str)
		label, known := otherLabels[name]
		if !known && (property.Get("label").Str == "" || !strings.HasPrefix(name, "x-")) {
			continue
		}
		value := property.Get("value").Str
		if label == "Anniversary" || name == "x-abdate" {
			value = cardDate(value)
		}
		r.add("other", capitalise(joined(": ", label, property.Get("label").Str)), r.timeOr(value))
	}
}

var otherLabels = map[string]string{
	"anniversary": "Anniversary", "x-anniversary": "Anniversary", "x-ms-anniversary": "Anniversary", "x-evolution-anniversary": "Anniversary",
	"x-spouse": "Spouse", "x-ms-spouse": "Spouse", "x-evolution-spouse": "Spouse", "related": "Related", "role": "Role",
	"impp": "Messaging", "x-socialprofile": "Profile", "comment": "Comment", "contact": "Contact", "resources": "Resources",
	"conference": "Call", "x-google-conference": "Call", "x-microsoft-skypeteamsmeetingurl": "Call",
}
