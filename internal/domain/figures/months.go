package figures

import (
	"strings"
	"sync"
	"time"

	"golang.org/x/text/unicode/norm"
)

// monthNames are those of the European languages, Turkish and Indonesian, in the
// forms that dates use. Croatian is missing, since its listopad is not the Polish one.
var monthNames = [12]string{
	"january januar jänner janvier enero gennaio janeiro januari gener stycznia styczeń ledna leden január ianuarie tammikuuta ocak января январь січня ιανουαρίου",
	"february februar février fevrier febrero febbraio fevereiro februari febrer lutego luty února únor február februarie helmikuuta şubat февраля февраль лютого φεβρουαρίου",
	"march märz maerz mrz mars marzo março maart mrt marts març marca marzec března březen március martie maaliskuuta mart maret марта березня μαρτίου",
	"april avril abril aprile kwietnia kwiecień dubna duben április aprilie huhtikuuta nisan апреля апрель квітня απριλίου",
	"may mai mayo maggio maio mei maj maig maja května květen május toukokuuta mayıs мая май травня μαΐου",
	"june juni juin junio giugno junho juny czerwca czerwiec června červen június iunie kesäkuuta haziran июня июнь червня ιουνίου",
	"july juli juillet julio luglio julho juliol lipca lipiec července červenec július iulie heinäkuuta temmuz июля июль липня ιουλίου",
	"august août aout agosto augustus augusti sierpnia sierpień srpna srpen augusztus elokuuta ağustos agustus agt августа серпня αυγούστου",
	"september septembre septiembre settembre setembro setembre setiembre września wrzesień září szeptember septembrie syyskuuta eylül сентября сентябрь вересня σεπτεμβρίου",
	"october oktober octobre octubre ottobre outubro października październik října říjen október octombrie lokakuuta ekim октября октябрь жовтня οκτωβρίου",
	"november novembre noviembre novembro listopada listopadu noiembrie marraskuuta kasım ноября ноябрь нояб листопада νοεμβρίου",
	"december dezember décembre decembre diciembre dicembre dezembro desember desembre grudnia grudzień prosince prosinec decembrie joulukuuta aralık декабря декабрь грудня δεκεμβρίου",
}

// months holds each name, and each of its beginnings that no other month shares.
var months = sync.OnceValue(func() map[string]time.Month {
	const shortest = 3
	byName := map[string]time.Month{}
	for i, names := range monthNames {
		for name := range strings.FieldsSeq(names) {
			letters := []rune(name)
			for n := shortest; n < len(letters); n++ {
				short, month := string(letters[:n]), time.Month(i+1)
				if other, taken := byName[short]; taken && other != month {
					month = 0
				}
				byName[short] = month
			}
		}
	}
	for i, names := range monthNames {
		for name := range strings.FieldsSeq(names + " " + time.Month(i + 1).String()[:shortest]) {
			byName[strings.ToLower(name)] = time.Month(i + 1)
		}
	}
	return byName
})

func monthNamed(word string) time.Month { return months()[norm.NFC.String(word)] }

const (
	weekdays = " monday tuesday wednesday thursday friday saturday sunday montag dienstag mittwoch donnerstag freitag samstag sonntag" +
		" lundi mardi mercredi jeudi vendredi samedi dimanche lunes martes miércoles jueves viernes sábado domingo" +
		" lunedì martedì mercoledì giovedì venerdì sabato domenica maandag dinsdag woensdag donderdag vrijdag zaterdag zondag"
	fillers = " st nd rd th er º of de del at um à г р r 年 月 日 火 水 木 金 土 년 월 일 "
)

// isFiller reports whether a word may stand in a date after that many numbers, and says nothing.
func isFiller(word string, numbers int) bool {
	if len(word) > 1 && (numbers == 0 || numbers == 3) && strings.Contains(weekdays, " "+word) {
		return true
	}
	word, _, _ = strings.Cut(word, "(")
	return numbers > 0 && word != "" && strings.Contains(fillers, " "+word+" ")
}
