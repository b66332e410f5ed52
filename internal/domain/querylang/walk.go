package querylang

import (
	"strings"
	"unsafe"

	"github.com/tidwall/gjson"
)

// walker steps through the scalars of a valid JSON object, without allocating.
type walker struct {
	rest string
	// path holds the name of the member at each depth, and "" inside an array.
	// The names share the object's memory.
	path []string
	// member counts the top-level members that have begun.
	member int
	// bare says that the last scalar had no quotes.
	bare bool
}

type scalarKind uint8

const (
	endOfObject scalarKind = iota
	textScalar             // a string or a number
	boolScalar
)

func view(text []byte) string { return unsafe.String(unsafe.SliceData(text), len(text)) }

func (w *walker) reset(object []byte) { w.rest, w.path, w.member = view(object), w.path[:0], 0 }

// next returns a scalar as it is written, less any quotes. It passes over nulls.
func (w *walker) next() (raw string, kind scalarKind) {
	for w.rest != "" {
		size := 1
		switch c := w.rest[0]; {
		case c == '{' || c == '[':
			w.path = append(w.path, "")
		case len(w.path) == 0:
		case c == '}' || c == ']':
			w.path = w.path[:len(w.path)-1]
		case c == '"':
			if raw, isName := w.quoted(); !isName {
				w.bare = false
				return raw, textScalar
			}
			continue
		case c == '-' || isDigit(c) || c == 't' || c == 'f':
			if size = strings.IndexAny(w.rest, ",]} \t\r\n"); size < 0 {
				size = len(w.rest)
			}
			raw, w.rest, w.bare = w.rest[:size], w.rest[size:], true
			if c == 't' || c == 'f' {
				return raw, boolScalar
			}
			return raw, textScalar
		}
		w.rest = w.rest[size:]
	}
	return "", endOfObject
}

// quoted takes the string that comes next. If it names a member, it joins the path.
func (w *walker) quoted() (raw string, isName bool) {
	text := w.rest
	end := closingQuote(text)
	raw = text[1:end]
	after := min(end+1, len(text))
	for after < len(text) && text[after] <= ' ' {
		after++
	}
	if w.rest = text[after:]; w.rest == "" || w.rest[0] != ':' {
		return raw, false
	}
	if len(w.path) == 1 {
		w.member++
	}
	w.path[len(w.path)-1] = unescaped(raw)
	if len(w.path) == 1 && raw == "original" {
		w.skipOriginal()
	}
	return raw, true
}

// skipOriginal passes over the reference to a record's original. Its hash would be found
// by any short number, and would add to the index words that no other record has.
func (w *walker) skipOriginal() {
	if !strings.HasPrefix(w.rest, `:{"blob_ref":{`) {
		return
	}
	value := gjson.Parse(w.rest[1:]).Get("blob_ref").Raw
	w.rest = w.rest[len(`:{"blob_ref":`)+len(value):]
	w.path = append(w.path, "") // the closing brace is still to come
}

func closingQuote(text string) int {
	for end := 1; ; end++ {
		ahead := strings.IndexByte(text[end:], '"')
		if ahead < 0 {
			return len(text)
		}
		end += ahead
		slashes := 0
		for text[end-1-slashes] == '\\' {
			slashes++
		}
		if slashes%2 == 0 {
			return end
		}
	}
}

func unescaped(raw string) string {
	if strings.IndexByte(raw, '\\') < 0 {
		return raw
	}
	return gjson.Parse(`"` + raw + `"`).Str
}

func isDigit(c byte) bool { return c-'0' < 10 }
