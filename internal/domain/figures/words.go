package figures

import (
	"strings"

	"golang.org/x/text/currency"
)

// Direction is the way that money moves.
type Direction int

// The directions.
const (
	Undirected Direction = 0
	Debit      Direction = -1
	Credit     Direction = 1
)

// DirectionOf reads the words that banks put beside an amount that has no sign.
func DirectionOf(word string) Direction {
	switch strings.ToLower(strings.Trim(word, ". ")) {
	case "d", "dr", "db", "dbit", "debit", "débit", "debet", "débito", "debito", "s", "soll", "af", "out", "withdrawal", "expense",
		"belastung", "ausgang", "ausgabe", "cargo", "addebito", "dare", "uscita", "saída", "obciążenie", "borç", "terhelés", "uttag",
		"дебет", "расход", "списание", "支出", "出金", "借", "출금", "-":
		return Debit
	case "c", "cr", "crdt", "credit", "crédit", "kredit", "crédito", "credito", "h", "haben", "bij", "in", "deposit", "income",
		"gutschrift", "eingang", "einnahme", "abono", "accredito", "avere", "entrata", "entrada", "uznanie", "alacak", "jóváírás", "insättning",
		"кредит", "приход", "зачисление", "收入", "入金", "贷", "입금", "+":
		return Credit
	}
	return Undirected
}

// Currency returns the ISO code that a code or a sign stands for, or "" if text
// is neither. A sign that several countries use, such as $, is returned as it is.
func Currency(text string) string {
	if text = strings.TrimSpace(text); len(text) > 12 {
		return ""
	}
	upper := strings.ToUpper(strings.TrimSuffix(plain(text), "."))
	if code, ok := signs[upper]; ok {
		return code
	}
	if !IsCode(upper) {
		return ""
	}
	if _, err := currency.ParseISO(upper); err != nil {
		return ""
	}
	return upper
}

// IsCode reports whether a currency is spelt as a code, such as USD, and not as a sign.
func IsCode(currency string) bool {
	return len(currency) == 3 && strings.Trim(currency, "ABCDEFGHIJKLMNOPQRSTUVWXYZ") == ""
}

// signs also holds the codes that are newer than the library's list.
var signs = map[string]string{
	"$": "$", "¥": "¥", "￥": "¥", "KR": "kr", "RS": "Rs", "₨": "Rs", "FR": "Fr", "R": "R", "元": "元",
	"€": "EUR", "EURO": "EUR", "£": "GBP", "￡": "GBP", "円": "JPY", "JP¥": "JPY", "CN¥": "CNY", "RMB": "CNY", "₩": "KRW", "￦": "KRW", "원": "KRW",
	"₹": "INR", "₽": "RUB", "РУБ": "RUB", "Р": "RUB", "₴": "UAH", "ГРН": "UAH", "₺": "TRY", "TL": "TRY", "₪": "ILS", "₫": "VND", "Đ": "VND", "฿": "THB",
	"₱": "PHP", "₦": "NGN", "₸": "KZT", "₾": "GEL", "₡": "CRC", "₲": "PYG", "₵": "GHS", "₼": "AZN", "֏": "AMD", "৳": "BDT", "₮": "MNT", "₭": "LAK",
	"៛": "KHR", "₿": "BTC", "ZŁ": "PLN", "KČ": "CZK", "FT": "HUF", "LEI": "RON", "ЛВ": "BGN", "SFR": "CHF", "RP": "IDR", "RM": "MYR", "S/": "PEN",
	"KSH": "KES", "US$": "USD", "$US": "USD", "A$": "AUD", "AU$": "AUD", "C$": "CAD", "CA$": "CAD", "$CA": "CAD", "NZ$": "NZD", "HK$": "HKD",
	"S$": "SGD", "NT$": "TWD", "MX$": "MXN", "R$": "BRL",
	"BTC": "BTC", "ETH": "ETH", "MRU": "MRU", "SLE": "SLE", "VES": "VES", "XCG": "XCG", "ZWG": "ZWG",
}

// Places returns how many decimals a currency's amounts have. It is 2 for one that is unknown.
func Places(code string) int {
	switch code {
	case "JPY", "KRW", "VND", "CLP", "ISK", "¥":
		return 0
	case "BHD", "IQD", "JOD", "KWD", "LYD", "OMR", "TND":
		return 3
	}
	return 2
}

// Spell writes a plain decimal in one way, so that it compares equal whatever wrote it. It never rounds.
func Spell(value, currency string) string {
	if value == "" {
		return ""
	}
	digits, negative := strings.CutPrefix(value, "-")
	whole, fraction, _ := strings.Cut(digits, ".")
	whole, fraction = strings.TrimLeft(whole, "0"), strings.TrimRight(fraction, "0")
	if whole == "" {
		whole, negative = "0", negative && fraction != ""
	}
	// Record keys are made from this spelling, in which a dinar has two places too.
	if Places(currency) > 0 {
		fraction += "00"[min(len(fraction), 2):]
	}
	if negative {
		whole = "-" + whole
	}
	return strings.TrimSuffix(whole+"."+fraction, ".")
}
