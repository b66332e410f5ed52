package charset

import (
	"strings"
	"testing"
	"unicode/utf8"
)

func encode(t testing.TB, name, text string) []byte {
	t.Helper()
	for _, c := range candidates() {
		if c.name == name {
			raw, err := c.encoding.NewEncoder().Bytes([]byte(text))
			if err != nil {
				t.Fatalf("%s cannot hold %q", name, text)
			}
			return raw
		}
	}
	t.Fatalf("%s is no candidate", name)
	return nil
}

func TestShortTextsAreReadInTheirEncoding(t *testing.T) {
	russian := []string{"Дата;Описание;Сумма\nПроезд в метро", "ПЯТЕРОЧКА;ОПЛАТА ТОВАРОВ;ПЕРЕВОД С КАРТЫ", "Привет, как дела?"}
	japanese := []string{"日付,摘要,金額\nコンビニ,給与", "明日の会議は三時からです。", "取引日,お支払金額,残高"}
	western := []string{"Müller Bäckerei, Straße 5, Überweisung", "Café, crème brûlée à emporter, Hélène"}
	for name, texts := range map[string][]string{
		"windows-1252": append([]string{
			"Café", "CAFÉ", "Crème", "Søren Bjørkmose, Tromsø", "Nómina, Peña, ¿qué?", "São João, Pão, Poupança", "£12.50", "12,00 €", "äöüß €",
			"Città, perché, più, così, Niccolò", "Göteborg, Åhléns, Malmö", "Þórður Guðmundsson", "“quoted” – it’s", "MÜLLER GROßHANDEL", "Hyvää päivää, Jyväskylä",
			"Café Müller, Niño, Søren, Crème, Škoda", "Nº 5, 20°C, 45 m²", "Zoë, naïve", "Æblegrød på Ærø", "Gebühr", "È stato", "Privé, België",
		}, western...),
		"windows-1250": {
			"Piekarnia Złoty Kłos;Opłata za prąd;miesiąc", "Částka;Měna;Příchozí platba;Účet", "Dátum;Összeg;Közlemény;Fizetés;Műszaki;Győr;Előleg",
			"Plată;Bucureşti;Tranzacţie;Sumă", "Plaćanje računa;Šibenik;Đurđevac;Trošak", "OPŁATA;PRZELEW PRZYCHODZĄCY;ŻABKA", "Dvořák, Jiří, Černý, Němec",
		},
		"iso-8859-2":   {"Opłata za prąd;miesiąc;Świętokrzyska", "Příliš žluťoučký kůň"},
		"windows-1251": append([]string{"Дата;Опис;Сума\nПереказ коштів;Київ", "Москва", "Плащане на сметка в България"}, russian...),
		"koi8-r":       russian,
		"ibm866":       russian,
		"windows-1253": {"Ημερομηνία;Περιγραφή;Ποσό\nΑγορά", "ΑΓΟΡΑ ΜΕ ΚΑΡΤΑ;ΜΙΣΘΟΔΟΣΙΑ;ΑΝΑΛΗΨΗ"},
		"windows-1254": {"Tarih;Açıklama;Tutar\nMaaş ödemesi;Alışveriş", "İŞLEM TARİHİ;AÇIKLAMA;DOĞALGAZ"},
		"windows-1255": {"תאריך,תיאור,סכום\nמשכורת,העברה לחשבון"},
		"windows-1256": {"التاريخ,الوصف,المبلغ\nراتب شهري"},
		"windows-1257": {"Mokėjimas už šildymą;Įplaukos;Sąskaita;Gavėjas", "Maksājums;Rīga;Saņēmējs;Pārskaitījums"},
		"windows-874":  {"วันที่,รายการ,จำนวนเงิน\nเงินเดือน"},
		"macintosh":    western,
		"ibm850":       western,
		"shift_jis":    append([]string{"振込,ﾔﾏﾀﾞ ﾀﾛｳ,ｶ)ｻｸﾗｼｮｳｼﾞ"}, japanese...),
		"euc-jp":       japanese,
		"gbk":          {"日期,摘要,金额\n超市购物,工资", "明天下午三点开会。"},
		"big5":         {"日期,摘要,金額\n超市購物,薪資", "明天下午三點開會。"},
		"euc-kr":       {"날짜,내용,금액\n편의점,급여", "내일 오후 세 시에 만나요."},
	} {
		for _, text := range texts {
			if got, guess := Decode(encode(t, name, text)); got != text || guess.Doubtful {
				t.Errorf("%s %q was read as %s, doubtful %t: %q", name, text, guess.Name, guess.Doubtful, got)
			}
		}
	}
}

func TestBytesOfNoLanguageAreDoubtful(t *testing.T) {
	if guess := SampleOf([]byte("a\x81b\x8d \xb3\xdb\x90x \x9d\x7f\x98\xfe")).Guess(); !guess.Doubtful {
		t.Errorf("got %+v", guess)
	}
}

func TestSampleIsTheSameAcrossBuffers(t *testing.T) {
	for pad := range 12 {
		text := strings.Repeat("x ", 32<<10-6) + strings.Repeat(" ", pad) + string(encode(t, "gbk", "明天下午三点开会。")) + " é"
		read, err := ReadSample(strings.NewReader(text))
		if whole := SampleOf([]byte(text)); err != nil || read.valid != whole.valid || read.invalid != whole.invalid || string(read.words[0]) != string(whole.words[0]) {
			t.Fatalf("padding %d: got %+v, %v; want %+v", pad, read, err, whole)
		}
	}
}

func FuzzDecode(f *testing.F) {
	f.Add([]byte("caf\xe9 \xcc\xee\xf1\xea\xe2\xe0"))
	f.Fuzz(func(t *testing.T, raw []byte) {
		if text, _ := Decode(raw); !utf8.ValidString(text) || utf8.Valid(raw) && text != string(raw) {
			t.Errorf("got %q", text)
		}
	})
}
