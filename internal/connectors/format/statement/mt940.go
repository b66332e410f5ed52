package statement

import (
	"cmp"
	"regexp"
	"strings"
	"time"

	"pdpp/internal/base/lazyre"
	"pdpp/internal/connectors/format/textfile"
)

var (
	mt940Tag = lazyre.New(`^(?:.*\{4:)?:(2[0158]|28C|25P|13D?|34F|6[02][FM]|6[145]|86|90[CD]|NS):`)
	// Value date, day of booking, direction, amount, type, then the references.
	mt940Entry   = lazyre.New(`^(\d{6})(\d{4}| {4})?(R?[CD]|E[CD])[A-Z]?(\d+(?:[,.]\d*)?)([A-Z][A-Z0-9 ]{3})?(.*?)(?://(.*))?$`)
	mt940Balance = lazyre.New(`^[CD]\d{6}([A-Z]{3})`)
)

// mt940Field is a tag with its lines.
type mt940Field struct {
	tag   string
	line  int
	lines []string
}

func mt940Fields(content string) (fields []mt940Field) {
	// Older German files end their lines with @@.
	if !strings.Contains(strings.TrimSpace(content), "\n") {
		content = strings.ReplaceAll(content, "@@", "\n")
	}
	number, open := 0, false
	for line := range strings.Lines(content) {
		number++
		line = strings.Trim(line, "\n\x01\x03")
		switch tag, end := mt940Tag().FindStringSubmatch(line), strings.TrimSpace(line); {
		case tag != nil:
			fields, open = append(fields, mt940Field{tag[1], number, []string{line[len(tag[0]):]}}), true
		case end == "-" || strings.HasPrefix(end, "-}"):
			open = false
		case open && line != "":
			last := &fields[len(fields)-1]
			last.lines = append(last.lines, line)
		}
	}
	return fields
}

func (r *reader) readMT940(content string) {
	fields := mt940Fields(content)
	var account, currency string
	unclosed := 0
	for i, f := range fields {
		switch text := strings.TrimSpace(f.lines[0]); f.tag {
		case "25", "25P":
			account = text
		case "60F", "60M":
			if balance := mt940Balance().FindStringSubmatch(text); balance != nil {
				currency, unclosed = balance[1], f.line
			}
		case "34F":
			currency = text[:min(len(text), 3)]
		case "62F", "62M":
			unclosed = 0
		case "61":
			t, ok := readEntry(text)
			if !ok {
				r.notify(f.line, "unreadable_transaction", "left out %s, which has no readable date, direction and amount", textfile.Excerpt(text))
				continue
			}
			t.Line, t.Account, t.Currency = f.line, strings.TrimSuffix(account, currency), currency
			var details []string
			for _, next := range fields[i+1:] {
				if next.tag != "86" && next.tag != "NS" {
					break
				}
				details = append(details, next.lines...)
			}
			describe(&t, details)
			t.Memo = cmp.Or(t.Memo, join(" ", f.lines[1:]...))
			r.add(t)
		}
	}
	if unclosed > 0 {
		r.notify(unclosed, "cut_short", "this statement has no closing balance, so later transactions may be missing; download it again")
	}
}

func readEntry(text string) (t Transaction, ok bool) {
	m := mt940Entry().FindStringSubmatch(text)
	if m == nil {
		return t, false
	}
	value, ok := bankDay(m[1])
	booked := value
	// The day of booking has no year, and may lie across New Year from the value date.
	for _, years := range []int{0, -1, 1} {
		if day, valid := bankDay(value.AddDate(years, 0, 0).Format("06") + m[2]); valid && day.Sub(value).Abs() < 183*24*time.Hour {
			booked = day
		}
	}
	t.Date, t.ValueDate = booked.Format(time.DateOnly), value.Format(time.DateOnly)
	t.Amount, t.Type = signed(decimal(m[4]), m[3] == "D" || m[3] == "RC" || m[3] == "ED"), m[5]
	for _, reference := range []string{m[6], m[7]} {
		if reference = strings.TrimSpace(reference); reference != "" && reference != "NONREF" {
			t.Reference = reference
		}
	}
	return t, ok
}

// bankDay allows for 30 February, on which banks that count 360 days pay interest.
func bankDay(text string) (time.Time, bool) {
	day, err := time.Parse("060102", text)
	if err != nil && (strings.HasSuffix(text, "0229") || strings.HasSuffix(text, "0230")) {
		day, err = time.Parse("060102", text[:len(text)-4]+"0301")
		day = day.AddDate(0, 0, -1)
	}
	return day, err == nil
}

var (
	numberedDetails = lazyre.New(`^\w{3,4}([?~<^>])\d\d`)
	sepaKeyword     = lazyre.New(`(EREF|KREF|MREF|CRED|DEBT|SVWZ|ABWA|ABWE|IBAN|BIC|COAM|OAMT|PURP)\+`)
	slashedKeyword  = lazyre.New(`/(TRTP|IBAN|BIC|NAME|REMI|EREF|MARF|CSID|CNTP|ORDP|BENM|ADDR|PURP|RTRN|ULTC|ULTD|ULTB|PREF|ISDT|ID)/`)
)

// describe reads field 86, which each country's banks structure in their own way.
func describe(t *Transaction, lines []string) {
	whole := strings.Join(lines, "")
	if numbered := numberedDetails().FindStringSubmatch(whole); numbered != nil {
		describeNumbered(t, strings.Split(whole, numbered[1])[1:], numbered[1])
		return
	}
	if at := slashedKeyword().FindStringIndex(whole); at == nil || at[0] > 0 {
		t.Memo = join(" ", lines...)
		return
	}
	f := byKeyword(slashedKeyword(), whole)
	party := append(strings.Split(f["CNTP"], "/"), "", "") // account, bank, name, town
	t.Payee, t.PayeeAccount = cmp.Or(strings.Trim(f["NAME"], "/"), party[2]), cmp.Or(f["IBAN"], party[0])
	remittance := strings.TrimPrefix(strings.TrimPrefix(f["REMI"], "USTD//"), "STRD/CUR/")
	t.Memo, t.Type = strings.Trim(remittance, "/"), cmp.Or(f["TRTP"], t.Type)
	if t.Payee+t.Memo == "" {
		t.Memo = whole
	}
}

// describeNumbered reads the subfields of German and Polish banks, which cut text anywhere.
func describeNumbered(t *Transaction, subfields []string, separator string) {
	const fullLength = 27
	previous := ""
	for _, subfield := range subfields {
		if len(subfield) < 2 || !isDigits(subfield[:2]) {
			t.Memo += separator + subfield
			continue
		}
		switch number, text := subfield[:2], subfield[2:]; {
		case number == "00":
			t.Type = cmp.Or(text, t.Type)
		case number[0] == '2' || number[0] == '6':
			// A subfield that stops well short of its length ends a line of the text.
			if previous != "" && len([]rune(previous)) < fullLength-2 {
				t.Memo += " "
			}
			t.Memo, previous = t.Memo+text, text
		case number == "31" || number == "38":
			t.PayeeAccount = text
		case number == "32" || number == "33":
			t.Payee += text
		}
	}
	if purpose := byKeyword(sepaKeyword(), t.Memo)["SVWZ"]; strings.TrimSpace(purpose) != "" {
		t.Memo = purpose
	}
}

func byKeyword(keyword *regexp.Regexp, text string) map[string]string {
	values := map[string]string{}
	found := keyword.FindAllStringSubmatchIndex(text, -1)
	for i, at := range found {
		end := len(text)
		if i+1 < len(found) {
			end = found[i+1][0]
		}
		name := text[at[2]:at[3]]
		values[name] = cmp.Or(values[name], text[at[1]:end])
	}
	return values
}
