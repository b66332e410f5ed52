package ledger

import (
	"slices"
	"strings"
)

// namesVoid leaves out "reversed" and "refunded", which banks say of a payment that was made and has another row to undo it.
var namesVoid = naming(`^ (declined|denied|failed|rejected|reverted|cancell?ed|void|voided|expired|abgelehnt|fehlgeschlagen|refusée?|annulée?|` +
	`rechazad[oa]|cancelad[oa]|rifiutat[oa]|geweigerd|geannuleerd|odrzucon[ao]|отклонен[ао]?|отменен[ао]?|交易关闭|交易失败) $`)

// findStatus finds the column that marks the payments which were never made, unless the balance moves by one of them.
func (l *Layout) findStatus() {
	var moves map[int]float64
	if l.balance != nil {
		moves, _ = l.movesUpTo(l.rows, l.money, l.balance)
	}
	for _, c := range l.columns {
		if !namesStatus(c.words) {
			continue
		}
		void := slices.DeleteFunc(c.kinds(), func(kind string) bool { return !namesVoid(words(kind)) })
		for row := range moves {
			void = slices.DeleteFunc(void, func(kind string) bool { return kind == strings.ToLower(c.cells[row]) })
		}
		if len(void) > 0 {
			l.status, l.void = c, void
			return
		}
	}
}

// Void returns the cell which says that a row's payment was never made, or "". Such a row has no amount.
func (l *Layout) Void(cells []string) string {
	if cell := l.status.in(cells); slices.Contains(l.void, strings.ToLower(cell)) {
		return cell
	}
	return ""
}
