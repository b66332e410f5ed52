package layout

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/tidwall/gjson"
)

func (r *reader) contact() {
	r.take("uid")
	if name := r.unread["name"]; name.IsObject() {
		whole := joined(" ", name.Get("prefix").Str, name.Get("given").Str, name.Get("middle").Str, name.Get("family").Str, name.Get("suffix").Str)
		r.take("name")
		if whole != r.page.Title.Text {
			r.add("name", "Name", whole)
		}
	}
	r.show("nicknames", "Nickname")
	r.ways("phones", "phone", "Phone")
	r.ways("emails", "email", "Email")
	r.list("addresses", "Address", func(address gjson.Result) string { return noted(postal(address), usesOf(address)...) })
	r.ways("urls", "url", "Website")
	r.show("organization", "Organisation")
	r.show("department", "")
	r.show("title", "Job title")
	r.add("birthday", "Birthday", cardDate(r.take("birthday").String()))
	r.show("categories", "Groups")
	r.others()
}

// ways lists the numbers or addresses of a contact. The single field repeats the best of them.
func (r *reader) ways(field, single, label string) {
	if len(r.unread[field].Array()) == 0 {
		r.show(single, label)
		return
	}
	r.take(single)
	r.list(field, label, func(way gjson.Result) string { return noted(way.Get("value").Str, usesOf(way)...) })
}

// usesOf says what a number or an address is for, such as "work".
func usesOf(way gjson.Result) (uses []string) {
	if label := way.Get("label").Str; label != "" {
		return []string{label}
	}
	for _, use := range way.Get("types").Array() {
		switch name := strings.ToLower(use.Str); {
		case name == "cell":
			uses = append(uses, "mobile")
		case !slices.Contains([]string{"voice", "internet", "pref"}, name):
			uses = append(uses, name)
		}
	}
	return uses
}

func postal(address gjson.Result) string {
	var parts []string
	for _, name := range []string{"po_box", "extended", "street", "city", "region", "postal_code", "country"} {
		for line := range strings.Lines(address.Get(name).Str) {
			parts = append(parts, strings.Trim(line, ", \r\n"))
		}
	}
	return joined(", ", parts...)
}

// cardDate writes a card's date, which may have no year, and returns other text as it is.
func cardDate(text string) string {
	var written string
	for stored, shown := range map[string]string{time.DateOnly: "2 January 2006", "20060102": "2 January 2006", "--01-02": "2 January", "--0102": "2 January"} {
		if day, err := time.Parse(stored, text); err == nil {
			written = day.Format(shown)
		}
	}
	return cmp.Or(written, text)
}
