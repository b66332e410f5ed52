package collector

import (
	"bufio"
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode/utf16"

	"github.com/tidwall/gjson"
	"golang.org/x/text/collate"
	"golang.org/x/text/language"
)

// The collector refuses a receipt unless its hash is that of the commit as
// JavaScript writes it. Strings and numbers are therefore hashed as they came,
// and everything is ordered as JavaScript orders it.

var (
	envelopeMembers = []string{
		"collection_boundary", "commit_id", "connector_id", "connector_instance_id", "device_id",
		"run_id", "source_instance_id", "state_delta", "terminal_facts", "version",
	}
	factMembers = []string{"coverage_statuses", "scoped", "stream"}
)

type member struct{ name, value gjson.Result }

type canonical struct{ *bufio.Writer }

func envelopeHash(body []byte) string {
	digest := sha256.New()
	out := canonical{bufio.NewWriter(digest)}
	envelope := gjson.Parse(strings.TrimPrefix(string(body), "\ufeff"))
	out.object(envelope, func(m member) bool { return slices.Contains(envelopeMembers, m.name.Str) }, func(m member) {
		if m.name.Str == "terminal_facts" {
			out.facts(m.value.Array())
		} else {
			out.value(m.value)
		}
	})
	_ = out.Flush() // a digest cannot fail
	return hex.EncodeToString(digest.Sum(nil))
}

func (out canonical) text(s string) { _, _ = out.WriteString(s) }

func (out canonical) facts(facts []gjson.Result) {
	byLocale := collate.New(language.English)
	slices.SortStableFunc(facts, func(a, b gjson.Result) int { return byLocale.CompareString(a.Get("stream").Str, b.Get("stream").Str) })
	keep := func(m member) bool {
		return slices.Contains(factMembers, m.name.Str) && (m.name.Str != "scoped" || m.value.IsBool())
	}
	out.list(facts, func(fact gjson.Result) {
		out.object(fact, keep, func(m member) {
			if m.name.Str != "coverage_statuses" {
				out.value(m.value)
				return
			}
			statuses := m.value.Array()
			slices.SortFunc(statuses, func(a, b gjson.Result) int { return compareUTF16(a.Str, b.Str) })
			out.list(slices.CompactFunc(statuses, func(a, b gjson.Result) bool { return a.Str == b.Str }), out.value)
		})
	})
}

func (out canonical) value(v gjson.Result) {
	switch {
	case v.IsObject():
		out.object(v, func(member) bool { return true }, func(m member) { out.value(m.value) })
	case v.IsArray():
		out.list(v.Array(), out.value)
	default:
		out.text(v.Raw)
	}
}

func (out canonical) list(items []gjson.Result, write func(gjson.Result)) {
	out.text("[")
	for i, item := range items {
		if i > 0 {
			out.text(",")
		}
		write(item)
	}
	out.text("]")
}

func (out canonical) object(object gjson.Result, keep func(member) bool, write func(member)) {
	var members []member
	object.ForEach(func(name, value gjson.Result) bool {
		if m := (member{name, value}); keep(m) {
			members = append(members, m)
		}
		return true
	})
	slices.SortFunc(members, func(a, b member) int {
		return cmp.Or(cmp.Compare(arrayIndex(a.name.Str), arrayIndex(b.name.Str)), compareUTF16(a.name.Str, b.name.Str))
	})
	out.text("{")
	for i, m := range members {
		if i > 0 {
			out.text(",")
		}
		out.text(m.name.Raw + ":")
		write(m)
	}
	out.text("}")
}

// arrayIndex ranks the names that JavaScript puts first, and gives all others the last rank.
func arrayIndex(name string) uint64 {
	if name == "" || name[0] > '9' || name[0] < '0' || name[0] == '0' && name != "0" {
		return math.MaxUint32
	}
	if index, err := strconv.ParseUint(name, 10, 32); err == nil {
		return index
	}
	return math.MaxUint32
}

// compareUTF16 differs from comparing bytes only for characters past U+FFFF.
func compareUTF16(a, b string) int {
	if !strings.ContainsFunc(a+b, func(r rune) bool { return r > 0xFFFF }) {
		return strings.Compare(a, b)
	}
	return slices.Compare(utf16.Encode([]rune(a)), utf16.Encode([]rune(b)))
}
