package charset

import (
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/korean"
	"golang.org/x/text/encoding/simplifiedchinese"
	"golang.org/x/text/transform"
)

// The encodings of old mail that x/text lacks. They can only be decoded.
var (
	UTF7      encoding.Encoding = &decodeOnly{func() transform.Transformer { return &utf7{} }}
	ISO2022KR encoding.Encoding = &decodeOnly{func() transform.Transformer { return transform.Chain(&unshift{}, korean.EUCKR.NewDecoder()) }}
	ISO2022CN encoding.Encoding = &decodeOnly{func() transform.Transformer { return transform.Chain(&unshift{}, simplifiedchinese.GBK.NewDecoder()) }}
)

type decodeOnly struct{ decoder func() transform.Transformer }

func (e *decodeOnly) NewDecoder() *encoding.Decoder {
	return &encoding.Decoder{Transformer: e.decoder()}
}
func (e *decodeOnly) NewEncoder() *encoding.Encoder { return encoding.Replacement.NewEncoder() }

// unshift turns the shifted pairs of ISO 2022 into their EUC form (RFC 1557, RFC 1922).
type unshift struct{ shifted bool }

func (u *unshift) Reset() { u.shifted = false }

func (u *unshift) Transform(dst, src []byte, atEOF bool) (nDst, nSrc int, err error) {
	const escape, shiftOut, shiftIn, designation = 0x1b, 0x0e, 0x0f, len("\x1b$)C")
	for ; nSrc < len(src); nSrc++ {
		b, rest := src[nSrc], src[nSrc:]
		switch {
		case b == escape && len(rest) < designation && !atEOF:
			return nDst, nSrc, transform.ErrShortSrc
		case b == escape && len(rest) >= designation && rest[1] == '$':
			nSrc += designation - 1
		case b == shiftOut, b == shiftIn:
			u.shifted = b == shiftOut
		case nDst == len(dst):
			return nDst, nSrc, transform.ErrShortDst
		default:
			if u.shifted = u.shifted && b != '\n'; u.shifted && b > ' ' {
				b |= 0x80
			}
			dst[nDst], nDst = b, nDst+1
		}
	}
	return nDst, nSrc, nil
}

// utf7 decodes RFC 2152, in which a plus sign starts UTF-16 in base64.
type utf7 struct {
	inRun, runEmpty bool
	bits, bitCount  uint32
	// high is the first half of a surrogate pair.
	high rune
}

func (u *utf7) Reset() { *u = utf7{} }

func (u *utf7) Transform(dst, src []byte, _ bool) (nDst, nSrc int, err error) {
	const alphabet = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/"
	for ; nSrc < len(src); nSrc++ {
		if len(dst)-nDst < utf8.UTFMax {
			return nDst, nSrc, transform.ErrShortDst
		}
		b, out := src[nSrc], rune(-1)
		switch digit := strings.IndexByte(alphabet, b); {
		case u.inRun && digit >= 0:
			out = u.add(uint32(digit))
		case u.inRun && b == '-':
			u.inRun = false
			if u.runEmpty {
				out = '+'
			}
		case b == '+':
			*u = utf7{inRun: true, runEmpty: true}
		default:
			u.inRun, out = false, rune(b)
		}
		if out >= 0 {
			nDst += utf8.EncodeRune(dst[nDst:], out)
		}
	}
	return nDst, nSrc, nil
}

// add returns the character that six more bits complete, or -1.
func (u *utf7) add(digit uint32) rune {
	u.bits, u.bitCount, u.runEmpty = u.bits<<6|digit, u.bitCount+6, false
	if u.bitCount < 16 {
		return -1
	}
	u.bitCount -= 16
	unit, high := rune(uint16(u.bits>>u.bitCount)), u.high
	u.high = 0
	switch {
	case !utf16.IsSurrogate(unit):
		return unit
	case high == 0:
		u.high = unit
		return -1
	}
	return utf16.DecodeRune(high, unit)
}
