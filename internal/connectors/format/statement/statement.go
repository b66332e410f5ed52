// Package statement reads the transactions in a bank's download: OFX and QFX,
// QIF, CAMT and MT940.
package statement

import (
	"io"
	"slices"
	"strings"

	"pdpp/internal/connectors/bank/bankkind"
	"pdpp/internal/connectors/format/textfile"
	"pdpp/internal/domain/figures"
	"pdpp/internal/domain/filekind"
)

// Want completes "FILE is a PDF document, not ...".
const Want = "a bank statement (OFX, QFX, QIF, CAMT or MT940)"

// maxSize bounds a file, which is read whole. Ten years of a busy account take a few megabytes.
const maxSize = 64 << 20

// Transaction is one movement of money.
type Transaction struct {
	// Line is where it starts in the file.
	Line    int    `json:"-"`
	Account string `json:"account,omitempty"`
	// Date is the day on the bank's own calendar.
	Date      string `json:"date"`
	ValueDate string `json:"value_date,omitempty"`
	// Amount is a decimal, negative for money out.
	Amount       string  `json:"amount"`
	Currency     string  `json:"currency,omitempty"`
	Payee        string  `json:"payee,omitempty"`
	PayeeAccount string  `json:"payee_account,omitempty"`
	Memo         string  `json:"memo,omitempty"`
	Category     string  `json:"category,omitempty"`
	Type         string  `json:"type,omitempty"`
	Number       string  `json:"number,omitempty"`
	Reference    string  `json:"reference,omitempty"`
	Splits       []Split `json:"splits,omitempty"`
	// Unsigned means that the amount got its minus from the type.
	Unsigned bool `json:"-"`
	// Since is the first day of the period that its statement covers, if the file says.
	Since string `json:"-"`
}

// Split is a part of a transaction's amount.
type Split struct {
	Category string `json:"category,omitempty"`
	Amount   string `json:"amount,omitempty"`
	Memo     string `json:"memo,omitempty"`
}

// Options are the owner's settings.
type Options struct {
	// Account and Currency stand in where a file names none, as QIF seldom does.
	Account, Currency string
	Order             figures.DateOrder
}

// ParseOptions reads the account, currency and date_order settings.
func ParseOptions(setting func(name string) string) (Options, error) {
	order, err := textfile.ParseDateOrder(setting("date_order"))
	return Options{Account: setting("account"), Currency: strings.ToUpper(setting("currency")), Order: order}, err
}

// Reads reports whether [Read] reads that kind of file.
func Reads(kind filekind.Kind) bool { return kind.Reader == bankkind.Reader }

// reader gathers one file's transactions.
type reader struct {
	Options
	name   string
	notify textfile.Notify
	found  []Transaction
}

// Read returns a file's transactions in its order, of which there is at least one.
func Read(text *textfile.Text, opts Options, notify textfile.Notify) ([]Transaction, error) {
	r := &reader{Options: opts, name: text.File.Name, notify: notify}
	raw, err := io.ReadAll(io.LimitReader(text, maxSize+1))
	if err != nil {
		return nil, err
	} else if len(raw) > maxSize {
		return nil, textfile.Errorf(textfile.CodeTooLarge, "%s is larger than %d MiB: download shorter periods, and import their folder", r.name, maxSize>>20)
	}
	content := strings.NewReplacer("\r\n", "\n", "\r", "\n", "\ufeff", "", "\x1a", "", "\x00", "").Replace(string(raw))
	switch text.File.Kind {
	case bankkind.OFX:
		err = r.readOFX(content)
	case bankkind.QIF:
		err = r.readQIF(content)
	case bankkind.CAMT:
		err = r.readCAMT(content)
	case bankkind.MT940:
		r.readMT940(content)
	default:
		return nil, textfile.Refuse(r.name, text.File.Kind, Want)
	}
	if err == nil && len(r.found) == 0 {
		err = textfile.Errorf(textfile.CodeNoRecords, "%s holds no booked transactions that could be read: download a period that has some", r.name)
	}
	return r.found, err
}

// add takes a transaction whose Date is empty or a day, and whose Amount is empty or a decimal.
func (r *reader) add(t Transaction) {
	if t.Date == "" || t.Amount == "" {
		missing := "amount"
		if t.Date == "" {
			missing = "date"
		}
		r.notify(t.Line, "unreadable_transaction", "left out %s, whose %s is missing or unreadable", textfile.Excerpt(join(" ", t.Date, t.Amount, t.Payee, t.Memo)), missing)
		return
	}
	if t.Account == "" {
		t.Account = r.Account
	}
	if t.Currency = strings.ToUpper(t.Currency); t.Currency == "" {
		t.Currency = r.Currency
	}
	if t.ValueDate == t.Date {
		t.ValueDate = ""
	}
	for _, field := range []*string{&t.Account, &t.Payee, &t.Memo, &t.Category, &t.Type, &t.Number, &t.Reference, &t.PayeeAccount} {
		*field = strings.Join(strings.Fields(*field), " ")
	}
	t.Amount = figures.Spell(t.Amount, t.Currency)
	for i, split := range t.Splits {
		t.Splits[i].Amount = figures.Spell(split.Amount, t.Currency)
	}
	r.found = append(r.found, t)
}

// cutShort fails if nothing came before the cut.
func (r *reader) cutShort(line int, cause string) error {
	if len(r.found) == 0 {
		return textfile.Errorf(textfile.CodeMalformed, "%s is damaged or cut short at line %d (%s): download it again", r.name, line, cause)
	}
	r.notify(line, "cut_short", "%s, so later transactions may be missing; download it again", cause)
	return nil
}

// decimal reads a number that a program wrote, with a point or comma that can only be
// the decimal one. It returns "" for anything else.
func decimal(text string) string {
	digits, negative := strings.CutPrefix(strings.TrimPrefix(strings.Join(strings.Fields(text), ""), "+"), "-")
	whole, fraction, _ := strings.Cut(strings.Replace(digits, ",", ".", 1), ".")
	if !isDigits(whole + fraction) {
		return ""
	}
	return signed("0"+whole+"."+fraction, negative)
}

func signed(amount string, negative bool) string {
	if digits, was := strings.CutPrefix(amount, "-"); amount == "" || was == negative {
		return digits
	}
	return "-" + strings.TrimPrefix(amount, "-")
}

func isDigits(text string) bool { return text != "" && strings.Trim(text, "0123456789") == "" }

func join(separator string, parts ...string) string {
	return strings.Join(slices.DeleteFunc(slices.Clone(parts), func(part string) bool { return strings.TrimSpace(part) == "" }), separator)
}
