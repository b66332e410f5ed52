package charset

import (
	"math"
	"sync"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/korean"
	"golang.org/x/text/encoding/simplifiedchinese"
	"golang.org/x/text/encoding/traditionalchinese"
)

// language holds the bits that each of its lower-case letters above ASCII takes.
type language map[rune]float64

// ranked takes letters from the commonest on, and lets their frequency fall with rank.
func ranked(letters string) language {
	runes := []rune(letters)
	offset := float64(len(runes))/5 + 1
	total := 0.0
	for rank := range runes {
		total += 1 / math.Pow(float64(rank)+offset, 1.5)
	}
	l := language{}
	for rank, r := range runes {
		l[r] = math.Log2(total * math.Pow(float64(rank)+offset, 1.5))
	}
	return l
}

// with adds letters that are not there yet, each at the same cost.
func (l language) with(bits float64, letters string) language {
	for _, r := range letters {
		if _, known := l[r]; !known {
			l[r] = bits
		}
	}
	return l
}

// candidate is an encoding and the languages that are written in it.
type candidate struct {
	name     string
	encoding encoding.Encoding
	// prior is how rare the encoding is, in bits.
	prior     float64
	languages []language
	// everyday bounds, in a two-byte encoding, the block that holds its everyday characters.
	everyday [2]uint16
}

// candidates begins with windows-1252, which so wins every tie.
var candidates = sync.OnceValue(func() []candidate {
	german, turkish := ranked("üäöß"), ranked("ıüşçğöâ")
	western := []language{
		german, ranked("éèàêçôîùâûïëœ"), ranked("óíáéñúü"), ranked("ãçéáíóêõúàâô"), ranked("àèùòéì"),
		ranked("åøæé"), ranked("äåöé"), ranked("áðíóþæöúéý").with(4, "ø"),
		// A statement names shops in many countries.
		language{}.with(4.5, "éèàêçôüäößóíáñúãåøëâ").with(6.5, "îùûïœõòìæ").with(9, "šžýðþÿ"),
	}
	central := []language{
		ranked("łęąóżśćńź"), ranked("íáěýéčřžšůúňťďó"), ranked("áíčýžšúéľťôňäďóĺŕ"), ranked("éáöóőíüúű"),
		ranked("čšžćđ"), ranked("ăţşîâ"),
	}
	cyrillic := []language{
		ranked("оеаинтсрвлкмдпуяыгзбчйьхжшюцщэфъё"), ranked("оанвиітерсклудмпязбгчйьхцжюшїщєфґ"), ranked("аоеинтрсвлкдпмзъягубчцжйхщшфюь"),
	}
	cyrillic = append(cyrillic, ranked("аиоенрстјвдкумлпзгбчшцћжхњљфђџѓќѕ"))
	greek := []language{ranked("αοτιενρσκπμυλςηάίέόήδγωχθύφώβξζψϊΐϋ")}
	hebrew := []language{ranked("יוהלרתבמאשנםעדקחפסכגטןצזךףץ")}
	arabic := []language{ranked("اليمونرتبةعدسفهكقأحجشطصىخإضزثذغئءظؤآ").with(7, "پچژگک،؟")}
	baltic := []language{ranked("ėšųįžąūčę"), ranked("āēīšūņļžķģč"), ranked("äõüöšž")}
	thai := []language{ranked("านรอกเ่ง้มัยีวลทดิสตะปบคหแพขจ์ใไื็ชุูำโึถผณซศญธษภฟฐฝฉฮฤๆ๊๋")}
	return []candidate{
		{name: windows1252, encoding: charmap.Windows1252, languages: western},
		{name: "windows-1250", encoding: charmap.Windows1250, prior: 4.5, languages: central},
		{name: "iso-8859-2", encoding: charmap.ISO8859_2, prior: 6.5, languages: central},
		{name: "windows-1251", encoding: charmap.Windows1251, prior: 4, languages: cyrillic},
		{name: "koi8-r", encoding: charmap.KOI8R, prior: 8, languages: cyrillic[:1]},
		{name: "koi8-u", encoding: charmap.KOI8U, prior: 10, languages: cyrillic[1:2]},
		{name: "ibm866", encoding: charmap.CodePage866, prior: 9, languages: cyrillic[:1]},
		{name: "iso-8859-5", encoding: charmap.ISO8859_5, prior: 12, languages: cyrillic},
		{name: "windows-1253", encoding: charmap.Windows1253, prior: 7, languages: greek},
		{name: "iso-8859-7", encoding: charmap.ISO8859_7, prior: 9, languages: greek},
		{name: "windows-1254", encoding: charmap.Windows1254, prior: 4, languages: []language{turkish}},
		{name: "windows-1255", encoding: charmap.Windows1255, prior: 8, languages: hebrew},
		{name: "windows-1256", encoding: charmap.Windows1256, prior: 8, languages: arabic},
		{name: "windows-1257", encoding: charmap.Windows1257, prior: 8, languages: baltic},
		{name: "windows-874", encoding: charmap.Windows874, prior: 9, languages: thai},
		{name: "macintosh", encoding: charmap.Macintosh, prior: 9, languages: western},
		{name: "ibm850", encoding: charmap.CodePage850, prior: 7, languages: western},
		{name: "ibm852", encoding: charmap.CodePage852, prior: 11, languages: central},
		{name: "shift_jis", encoding: japanese.ShiftJIS, prior: 5, languages: japaneseText(), everyday: [2]uint16{0x889f, 0x9872}},
		{name: "euc-jp", encoding: japanese.EUCJP, prior: 9, languages: japaneseText(), everyday: [2]uint16{0xb0a1, 0xcfd3}},
		{name: "gbk", encoding: simplifiedchinese.GBK, prior: 5, languages: chineseText(simplified), everyday: [2]uint16{0xb0a1, 0xd7f9}},
		{name: "big5", encoding: traditionalchinese.Big5, prior: 7, languages: chineseText(traditional), everyday: [2]uint16{0xa440, 0xc67e}},
		{name: "euc-kr", encoding: korean.EUCKR, prior: 6, languages: []language{language{}.with(8, hangul)}, everyday: [2]uint16{0xb0a1, 0xc8fe}},
	}
})

// The commonest characters of prose, of names and of bookkeeping.
const (
	hanzi = "的一是不了在人有我他中大上到和你地出道也年得就那要下以生自着去之家可里后小心多天而能好都然日起成事只作想看文手十用主行方又如前所本面公同三已老知民分外但身些高把法此回二理美月明其全工定女力正" +
		"金支付收入交易商品店市北京海王李陈司卡元存款消息利水通信期余额午"
	simplified  = hanzi + "这个们来为国说时会过学对么发当没还无开见经头从动两长样现将与进实点种话问账户银费转资购电备注号单价议额"
	traditional = hanzi + "這個們來為國說時會過學對麼發當沒還無開見經頭從動兩長樣現將與進實點種話問帳戶銀費轉資購電備註號單價議額餘台"
	kanji       = "日一人年大十二本中長出三時行見月分後前生五間上東四今金九入学高円子外八六下来気小七山話女北午百書先名川千水半男西電校語土木食車何南万毎白天母火右読友左休父雨" +
		"取引付額残振込支払料給与利用店摘要内容預銀口座会社株式京都田藤"
	hangul = "이다는의에을하고가지로한은기서사를리도자대어인시수정나아있일적해으부들그제보전상라주과게구만것장스니소동성면원내우신국여공요화경문연비계조미세방회관유위무생중실마개오학치모통선물행영간" +
		"입출금액잔거래용날짜급카드결체점편식김박최년월"
)

func chineseText(common string) []language { return []language{language{}.with(8.5, common)} }

func japaneseText() []language {
	l := language{}.with(9, kanji).with(7, "ー")
	for _, kana := range [][2]rune{{'ぁ', 'ん'}, {'ァ', 'ヶ'}, {'ｦ', 'ﾟ'}} {
		for r := kana[0]; r <= kana[1]; r++ {
			l[r] = 6.4
		}
	}
	return []language{l}
}
