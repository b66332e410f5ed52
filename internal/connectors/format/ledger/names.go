package ledger

import (
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"pdpp/internal/base/lazyre"
)

// words spells a column's name in lower case, with one space around each word.
func words(name string) string {
	var text strings.Builder
	previous := ' '
	for _, r := range norm.NFC.String(name[:min(len(name), 200)]) {
		if !unicode.IsLetter(r) && !unicode.IsDigit(r) && !unicode.IsMark(r) {
			r = ' '
		}
		if unicode.IsUpper(r) && unicode.IsLower(previous) {
			text.WriteByte(' ')
		}
		text.WriteRune(unicode.ToLower(r))
		previous = r
	}
	return " " + strings.Join(strings.Fields(text.String()), " ") + " "
}

// naming returns a test of what [words] made. A space in the expression is the edge of a word.
func naming(expression string) func(string) bool {
	compiled := lazyre.New(expression)
	return func(name string) bool { return compiled().MatchString(name) }
}

// A name chooses among the columns whose cells fit. It never makes a column of other cells an amount or a date.
var (
	namesDate = naming(` date |datum| dato | data |fecha| tarih|buchungstag|päivä|дата|日付|取引日|利用日|日期|时间|날짜|일자| day | time |timestamp| created `)
	// namesDay is for a column whose cells alone would be numbers, so "Paid to date" must not pass.
	namesDay       = naming(`^ ((transaction|booking|posting|posted|value) )?(date|datum|dato|data|fecha|buchungstag|дата|日付|日期) $`)
	namesValueDate = naming(` value |valuta|wertstellung|valeur| valor |rente| due `)
	namesBirth     = naming(`birth| dob |geburt|naissance|nacimiento|nascita| born `)

	namesAmount = naming(` amount| amt |betrag| umsatz |montant| importe? |importo|bedrag|belopp|beløb|beløp| kwota|částka|čiastka| suma | summa |összeg|` +
		`tutar|määrä| valor | monto |iznos|znesek|jumlah|ποσό|сумма|сума|金額|金额|금액|المبلغ|סכום`)
	namesTotal = naming(` total | sum | net | gross | charged? | cost | spent | paid `)
	// namesOther marks an amount that stands beside the one that was booked.
	namesOther = naming(` local | orig|foreign|fremd|ursprüng| converted | fees? | tax | vat |refund| rate |kurs|gebühr|commission| limit | transfer |compensation`)
	namesCents = naming(` cents | pence | minor units? `)
	namesDebit = naming(` d[eé]bits? | debet | d[eé]bito | dr |withdraw| out | outflow| soll |belastung|lastschrift|ausgang|ausgabe| af | cargos? | debe |addebit|` +
		` dare |uscite| saídas? |obciążeni| borç |terhelés| uttag| ut | gastos? |дебет|расход|списани|支出|出金|引出|支払|출금`)
	namesCredit = naming(` cr[eé]dits? | kredit | cr[eé]dito | cr |deposit|(paid|money|amount|^) in $|(paid|money) in | inflow| haben |gutschrift|eingang|einnahme| bij | abonos? | haber |accredit|` +
		` avere |entrate| entradas? |uznani| alacak |jóváírás|insättning| inn | ingresos? |кредит|приход|зачислени|поступлени|收入|入金|預入|預り|입금`)
	namesID = naming(` id | ref |referen[cz]|référence| no | nr | n | num |number|nummer|numéro| iban | bic | account |konto| card | check | cheque | code | zip | phone `)
	// namesReference marks an id that the bank gives to one payment only.
	namesReference = naming(`^ ((transaction|txn|trans|bank|payment) )?(id|ref|reference|referenz|référence|referencia|fitid)( no| number)? $|transaction (no|number) `)

	// spellsCurrency is for a cell, in lower case.
	spellsCurrency = naming(`^(\pL[\pL.]* ){0,3}(euro|dollar|dólar|pound|sterling|yen|yuan|renminbi|franc|franken|peso|rupee|rupiah|r[ou]+ble|kron[ae]r?|kronor|koruna|z[łl]oty|forint|lira|real|reais|rand|won|baht|dinar|dirham|riyal|shekel|ringgit|bitcoin|円|元)(e?s)?$`)
	namesCurrency  = naming(`currency| ccy | cur |währung|waehrung|devise| monn|moneda|moeda|divisa|valuta|waluta| měna | mena |валют|通貨|币种|통화`)
	namesDirection = naming(` (d|dr|debit|s|soll|af|c|cr|credit|in) (c|k|cr|credit|h|haben|bij|d|dr|debit|out) | dc | cd | sh | sign |direction|indicator| type | sens `)
	namesStatus    = naming(`status| state |cleared|reconcil| size | grade | statut | estado | stato |статус|状态`)

	// payeeNames are in order of preference.
	payeeNames = []func(string) bool{
		naming(`payee|merchant|counter ?party|partner|beneficiar|bénéficiaire|recipient|vendor|empfänger|empfaenger|begünstigte|auftraggeber|zahlungsbeteiligte|` +
			`tegenpartij|kontrahent|odbiorca|mottagare|получатель|контрагент|交易对方|取引先|利用店`),
		naming(`^ (name|naam|nom|nombre|navn) `),
		naming(`descri| desc |details|narrati|particulars|libell|beschreibung|omschrijving|verwendungszweck|concepto|causale|histórico| opis| popis|açıklama|` +
			`text |tekst | memo |описание|назначение|摘要|内容|적요`),
	}
)
