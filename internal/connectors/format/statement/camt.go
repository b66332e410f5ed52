package statement

import (
	"cmp"
	"encoding/xml"
	"errors"
	"io"
	"math/big"
	"slices"
	"strings"

	"pdpp/internal/domain/figures"
)

// These types serve every version of CAMT.052, 053 and 054, by listing each
// place where one of them puts a value.

type camtAccount struct {
	IBAN     string `xml:"Id>IBAN"`
	Other    string `xml:"Id>Othr>Id"`
	Currency string `xml:"Ccy"`
}

func (a camtAccount) id() string { return cmp.Or(a.IBAN, a.Other) }

type camtAmount struct {
	Value    string `xml:",chardata"`
	Currency string `xml:"Ccy,attr"`
}

type camtDate struct {
	Date string `xml:"Dt"`
	Time string `xml:"DtTm"`
}

func (d camtDate) day() string { return ofxDay(strings.TrimSpace(cmp.Or(d.Date, d.Time))) }

type camtParty struct {
	Name   string `xml:"Nm"`
	Nested string `xml:"Pty>Nm"`
}

func (p camtParty) name() string { return cmp.Or(p.Name, p.Nested) }

type camtEntry struct {
	Amount    camtAmount `xml:"Amt"`
	Direction string     `xml:"CdtDbtInd"`
	Reversal  string     `xml:"RvslInd"`
	Status    struct {
		Text string `xml:",chardata"`
		Code string `xml:"Cd"`
	} `xml:"Sts"`
	Booked    camtDate      `xml:"BookgDt"`
	Value     camtDate      `xml:"ValDt"`
	Reference string        `xml:"AcctSvcrRef"`
	Code      string        `xml:"BkTxCd>Prtry>Cd"`
	Family    string        `xml:"BkTxCd>Domn>Fmly>Cd"`
	Details   []camtDetails `xml:"NtryDtls>TxDtls"`
	Info      string        `xml:"AddtlNtryInf"`
}

type camtDetails struct {
	Amount           camtAmount  `xml:"Amt"`
	BookedAmount     camtAmount  `xml:"AmtDtls>TxAmt>Amt"`
	InstructedAmount camtAmount  `xml:"AmtDtls>InstdAmt>Amt"`
	Direction        string      `xml:"CdtDbtInd"`
	Reference        string      `xml:"Refs>AcctSvcrRef"`
	Cheque           string      `xml:"Refs>ChqNb"`
	Debtor           camtParty   `xml:"RltdPties>Dbtr"`
	DebtorAccount    camtAccount `xml:"RltdPties>DbtrAcct"`
	Creditor         camtParty   `xml:"RltdPties>Cdtr"`
	CreditorAccount  camtAccount `xml:"RltdPties>CdtrAcct"`
	Remittance       []string    `xml:"RmtInf>Ustrd"`
	CreditorRefs     []string    `xml:"RmtInf>Strd>CdtrRefInf>Ref"`
	Remarks          []string    `xml:"RmtInf>Strd>AddtlRmtInf"`
	Info             string      `xml:"AddtlTxInf"`
}

func (r *reader) readCAMT(content string) error {
	decoder := xml.NewDecoder(strings.NewReader(content))
	decoder.Strict, decoder.Entity = false, xml.HTMLEntity
	decoder.CharsetReader = func(_ string, decoded io.Reader) (io.Reader, error) { return decoded, nil }
	var account camtAccount
	for {
		token, err := decoder.Token()
		line, _ := decoder.InputPos()
		switch start, _ := token.(xml.StartElement); start.Name.Local {
		case "Acct":
			account = camtAccount{}
			err = decoder.DecodeElement(&account, &start)
		case "Ntry":
			var entry camtEntry
			if err = decoder.DecodeElement(&entry, &start); err == nil {
				r.addEntry(line, account, entry)
			}
		}
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return r.cutShort(line, err.Error())
		}
	}
}

func (r *reader) addEntry(line int, account camtAccount, e camtEntry) {
	t := Transaction{
		Line: line, Account: account.id(), Date: cmp.Or(e.Booked.day(), e.Value.day()), ValueDate: e.Value.day(),
		Amount: camtSigned(e.Amount.Value, e.Direction), Currency: cmp.Or(e.Amount.Currency, account.Currency),
		Memo: e.Info, Type: cmp.Or(e.Code, e.Family), Reference: e.Reference,
	}
	if status := strings.TrimSpace(cmp.Or(e.Status.Code, e.Status.Text)); slices.Contains([]string{"PDNG", "INFO", "FUTR"}, status) {
		r.notify(line, "not_booked", "left out an entry of %s that is not booked (%s); a later download will have it", figures.Spell(t.Amount, t.Currency), status)
		return
	}
	reversed := slices.Contains([]string{"true", "1"}, strings.TrimSpace(e.Reversal))
	parts := make([]Transaction, len(e.Details))
	for i, d := range e.Details {
		parts[i] = t
		if len(parts) > 1 {
			parts[i].Amount = camtSigned(d.amountIn(t.Currency), cmp.Or(d.Direction, e.Direction))
		}
		d.describe(&parts[i], reversed)
	}
	if len(parts) == 0 || !addUpTo(parts, t.Amount) {
		for _, part := range parts {
			t.Splits = append(t.Splits, Split{Amount: part.Amount, Memo: join(": ", part.Payee, part.Memo)})
		}
		parts = []Transaction{t}
	}
	for _, part := range parts {
		r.add(part)
	}
}

func camtSigned(amount, direction string) string {
	if direction = strings.TrimSpace(direction); direction != "DBIT" && direction != "CRDT" {
		return ""
	}
	return signed(strings.TrimPrefix(decimal(amount), "-"), direction == "DBIT")
}

func (d camtDetails) amountIn(currency string) string {
	for _, amount := range []camtAmount{d.Amount, d.BookedAmount, d.InstructedAmount} {
		if amount.Value != "" && cmp.Or(amount.Currency, currency) == currency {
			return amount.Value
		}
	}
	return ""
}

// describe names the other party. A reversal keeps the roles of what it reverses.
func (d camtDetails) describe(t *Transaction, reversed bool) {
	if strings.HasPrefix(t.Amount, "-") != reversed {
		t.Payee, t.PayeeAccount = d.Creditor.name(), d.CreditorAccount.id()
	} else {
		t.Payee, t.PayeeAccount = d.Debtor.name(), d.DebtorAccount.id()
	}
	t.Memo = cmp.Or(join(" ", slices.Concat(d.Remittance, d.CreditorRefs, d.Remarks)...), d.Info, t.Memo)
	t.Number, t.Reference = d.Cheque, cmp.Or(t.Reference, d.Reference)
}

// addUpTo decides whether a batch can be told as its parts without changing the account's total.
func addUpTo(parts []Transaction, total string) bool {
	left, ok := new(big.Rat).SetString(figures.Spell(total, ""))
	for i := 0; ok && i < len(parts); i++ {
		var part *big.Rat
		if part, ok = new(big.Rat).SetString(figures.Spell(parts[i].Amount, "")); ok {
			left.Sub(left, part)
		}
	}
	return ok && left.Sign() == 0
}
