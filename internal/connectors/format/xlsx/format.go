package xlsx

import (
	"errors"
	"fmt"
	"io/fs"
	"math"
	"strconv"
	"strings"
	"time"

	"pdpp/internal/base/lazyre"
)

// format is what a cell's style says about the meaning of its number. How it
// looks, such as the order of day and month, depends on the computer and is left out.
type format struct {
	date, clock, elapsed, percent bool
	// digits and decimals are the least to write before and after the point.
	digits, decimals int
}

func (w *Workbook) readStyles(name string) error {
	var styles struct {
		Custom []struct {
			ID   int    `xml:"numFmtId,attr"`
			Code string `xml:"formatCode,attr"`
		} `xml:"numFmts>numFmt"`
		Cells []struct {
			ID int `xml:"numFmtId,attr"`
		} `xml:"cellXfs>xf"`
	}
	if err := w.decode(name, &styles); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	custom := map[int]format{}
	for _, f := range styles.Custom {
		custom[f.ID] = parseFormat(f.Code)
	}
	for _, style := range styles.Cells {
		f, found := custom[style.ID]
		if !found {
			f = builtInFormat(style.ID)
		}
		w.formats = append(w.formats, f)
	}
	return nil
}

func builtInFormat(id int) format {
	within := func(first, last int) bool { return id >= first && id <= last }
	switch {
	case id == 2, id == 4, id == 7, id == 8, id == 39, id == 40, id == 43, id == 44:
		return format{decimals: 2}
	case id == 9, id == 10:
		return format{percent: true, decimals: 2 * (id - 9)}
	case id == 22:
		return format{date: true, clock: true}
	case id == 46:
		return format{elapsed: true}
	case within(18, 21), within(32, 33), within(45, 47):
		return format{clock: true}
	case within(14, 17), within(27, 36), within(50, 58):
		return format{date: true}
	}
	return format{}
}

// decoration matches what a format shows as it stands: text, padding, colours and locales.
var decoration = lazyre.New(`"[^"]*"|[\\_*].|\[[^\]]*\]|general|am/pm|e[-+]0+`)

func parseFormat(code string) format {
	code = strings.ToLower(code)
	if strings.HasPrefix(code, "[h") || strings.HasPrefix(code, "[m]") || strings.HasPrefix(code, "[mm]") {
		return format{elapsed: true}
	}
	code, _, _ = strings.Cut(decoration().ReplaceAllString(code, ""), ";")
	f := format{clock: strings.ContainsAny(code, "hs"), percent: strings.Contains(code, "%")}
	whole, fraction, _ := strings.Cut(code, ".")
	f.digits, f.decimals = min(strings.Count(whole, "0"), 30), min(strings.Count(fraction, "0"), 30)
	// A currency's letters may stand beside the digits without quotes.
	if strings.ContainsAny(whole, "0#") {
		f.clock = false
	} else {
		f.date = strings.ContainsAny(code, "dy") || !f.clock && strings.Contains(code, "m")
	}
	return f
}

const lastSerial = 2958466 // the year 10000

// apply pads a number but never rounds it, beyond the 15 digits that a spreadsheet keeps.
func (f format) apply(stored string, is1904 bool) string {
	number, err := strconv.ParseFloat(stored, 64)
	if err != nil || math.IsNaN(number) || math.Abs(number) > 1e30 || number != 0 && math.Abs(number) < 1e-30 {
		return stored
	}
	if (f.date || f.clock || f.elapsed) && number >= 0 && number < lastSerial {
		return f.moment(number, is1904)
	}
	// A long whole number is an id that another program wrote, and has all its digits.
	if len(stored) > 15 && strings.Trim(stored, "0123456789") == "" {
		return stored
	}
	suffix := ""
	if f.percent {
		number, suffix = number*100, "%"
	}
	number, _ = strconv.ParseFloat(strconv.FormatFloat(number, 'g', 15, 64), 64)
	// Sums of money are off in the last bits of their terms, which may be far larger than the sum.
	if scale := math.Pow10(f.decimals); f.decimals > 0 && f.decimals < 7 && math.Abs(number-math.Round(number*scale)/scale) < 1e-9 {
		number = math.Round(number*scale) / scale
	}
	whole, fraction, _ := strings.Cut(strconv.FormatFloat(math.Abs(number), 'f', -1, 64), ".")
	whole = strings.Repeat("0", max(f.digits-len(whole), 0)) + whole
	fraction += strings.Repeat("0", max(f.decimals-len(fraction), 0))
	if number < 0 {
		whole = "-" + whole
	}
	return strings.TrimSuffix(whole+"."+fraction, ".") + suffix
}

func (f format) moment(serial float64, is1904 bool) string {
	const day = 24 * 60 * 60
	seconds := int64(math.Round(serial * day))
	if f.elapsed || !f.date && seconds < day {
		return fmt.Sprintf("%02d:%02d:%02d", seconds/3600, seconds/60%60, seconds%60)
	}
	epoch := time.Date(1899, time.December, 30, 0, 0, 0, 0, time.UTC)
	switch {
	case is1904:
		epoch = time.Date(1904, time.January, 1, 0, 0, 0, 0, time.UTC)
	case serial < 60: // Excel counts a 29 February 1900
		epoch = epoch.AddDate(0, 0, 1)
	}
	at := time.Unix(epoch.Unix()+seconds, 0).UTC()
	if !f.clock && seconds%day == 0 {
		return at.Format(time.DateOnly)
	}
	return at.Format("2006-01-02T15:04:05")
}
