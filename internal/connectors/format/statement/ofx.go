package statement

import (
	"cmp"
	"errors"
	"html"
	"slices"
	"strings"
	"time"

	"pdpp/internal/base/lazyre"
	"pdpp/internal/domain/figures"
)

// ofxTag matches a tag, or what is to be passed over. OFX 1 closes no element
// that holds a value, and banks leave < and & unescaped, so no XML reader will do.
var ofxTag = lazyre.New(`(?s)<!--.*?-->|<!\[CDATA\[.*?\]\]>|<(/?)(?:\w+:)?([A-Za-z][\w.]*)(?:\s+[\w:]+="[^"<>]*")*\s*/?>`)

var entity = lazyre.New(`&#?\w+;`)

var ofxAmount = lazyre.New(`(?i)<TRNAMT>([^<]+)`)

// ofxMark returns the decimal mark that a file's amounts show. OFX allows no mark between thousands, but some banks write one.
func ofxMark(content string) figures.Mark {
	var amounts []string
	for _, found := range ofxAmount().FindAllStringSubmatch(content, -1) {
		amounts = append(amounts, found[1])
	}
	return figures.UnknownMark.Or(amounts)
}

// ofxReader follows the few aggregates that matter, and takes the values in each by name.
type ofxReader struct {
	*reader
	account, currency, since string
	mark                     figures.Mark
	// open is the transaction being read, which began at line.
	open   map[string]string
	line   int
	inside string
	// refusal is what the bank said in place of a statement.
	refusal string
	ended   bool
}

func (r *reader) readOFX(content string) error {
	o := ofxReader{reader: r, mark: ofxMark(content)}
	line, name := 1, ""
	var value strings.Builder
	for {
		at := ofxTag().FindStringSubmatchIndex(content)
		if at == nil {
			break
		}
		value.WriteString(entity().ReplaceAllStringFunc(content[:at[0]], html.UnescapeString))
		line += strings.Count(content[:at[1]], "\n")
		if data, ok := strings.CutPrefix(content[at[0]:at[1]], "<![CDATA["); ok {
			value.WriteString(strings.TrimSuffix(data, "]]>"))
		} else if at[4] >= 0 {
			o.set(name, strings.TrimSpace(value.String()))
			value.Reset()
			name = strings.ToUpper(content[at[4]:at[5]])
			if at[3] > at[2] {
				o.end(name)
				name = ""
			} else {
				o.begin(name, line)
			}
		}
		content = content[at[1]:]
	}
	o.signDebits()
	if !o.ended {
		return r.cutShort(line, "the file stops before </OFX>")
	}
	if len(r.found) == 0 && o.refusal != "" {
		r.notify(line, "bank_message", "the bank wrote: %.200s", o.refusal)
	}
	return nil
}

func (o *ofxReader) begin(name string, line int) {
	switch name {
	case "OFX":
		o.ended = false
	case "STMTRS", "CCSTMTRS", "INVSTMTRS", "LOANSTMTRS":
		o.account, o.currency, o.since = "", "", ""
	case "STMTTRN", "LOANSTMTTRN":
		o.finish()
		o.open, o.line = map[string]string{}, line
	case "CURRENCY", "ORIGCURRENCY":
		o.inside = name
	case "STMTTRNP":
		o.notify(line, "not_booked", "left out a pending transaction; a later download will have it")
	case "INVTRAN":
		o.notify(line, "investment", "left out a trade in securities or income from them; only cash transactions are read")
	}
}

func (o *ofxReader) end(name string) {
	switch name {
	case "STMTTRN", "LOANSTMTTRN", "BANKTRANLIST":
		o.finish()
	case "OFX":
		o.finish()
		o.ended = true
	case o.inside:
		o.inside = ""
	}
}

func (o *ofxReader) set(name, value string) {
	switch {
	case value == "":
	case o.open != nil:
		// Under ORIGCURRENCY the amount has been converted already.
		if o.open[name] == "" && (name != "CURSYM" || o.inside == "CURRENCY") {
			o.open[name] = value
		}
	case name == "ACCTID" && o.account == "":
		o.account = value
	case name == "DTSTART":
		o.since = ofxDay(value)
	case name == "CURDEF":
		o.currency = value
	case name == "MESSAGE":
		o.refusal = value
	}
}

func (o *ofxReader) finish() {
	f := o.open
	o.open = nil
	if f == nil {
		return
	}
	amount := decimal(f["TRNAMT"])
	_, alone := figures.UnknownMark.Parse(f["TRNAMT"])
	if amount == "" || o.mark != figures.UnknownMark && errors.Is(alone, figures.ErrAmbiguousAmount) {
		written, _ := cmp.Or(o.mark, figures.Point).Parse(f["TRNAMT"]) // add reports it
		amount = written.Value
	}
	// NAME holds 32 characters, and EXTDNAME all of them.
	o.add(Transaction{
		Line: o.line, Account: o.account, Date: ofxDay(cmp.Or(f["DTPOSTED"], f["DTUSER"])), ValueDate: ofxDay(f["DTAVAIL"]),
		Amount: amount, Currency: cmp.Or(f["CURSYM"], o.currency), Payee: cmp.Or(f["EXTDNAME"], f["NAME"]), PayeeAccount: f["ACCTID"],
		Memo: f["MEMO"], Type: strings.ToLower(f["TRNTYPE"]), Number: f["CHECKNUM"], Reference: f["FITID"], Since: o.since,
	})
}

// signDebits takes the signs from the types, if no amount in the file has one.
func (o *ofxReader) signDebits() {
	if slices.ContainsFunc(o.found, func(t Transaction) bool { return strings.HasPrefix(t.Amount, "-") }) {
		return
	}
	debits := []string{"debit", "check", "payment", "cash", "directdebit", "repeatpmt", "fee", "srvchg"}
	// On a card, a payment is money in and a fee may be refunded, so one of these must show that the signs are missing.
	if !slices.ContainsFunc(o.found, func(t Transaction) bool {
		return slices.Contains([]string{"debit", "check", "directdebit", "pos", "atm"}, t.Type)
	}) {
		return
	}
	o.notify(o.found[0].Line, "sign_assumed", "no amount has a sign, so debits were told from credits by their types")
	for i, t := range o.found {
		switch {
		case slices.Contains(debits, t.Type) || t.Type == "pos" || t.Type == "atm":
			o.found[i].Amount, o.found[i].Unsigned = figures.Spell(signed(t.Amount, true), t.Currency), true
		case !slices.Contains([]string{"credit", "dep", "directdep", "int", "div"}, t.Type):
			o.notify(t.Line, "sign_assumed", "took %q for money in, although its type %q does not say which way it went", t.payment(), t.Type)
		}
	}
}

// ofxDay ignores the time and zone: an evening's payment belongs to that evening's day.
func ofxDay(text string) string {
	text = strings.ReplaceAll(text, "-", "")
	day, err := time.Parse("20060102", text[:min(len(text), 8)])
	if err != nil {
		return ""
	}
	return day.Format(time.DateOnly)
}
