package mailparse

import (
	"strconv"
	"strings"
)

type params map[string]string

// parseParams reads `value; name=value; ...`. It accepts what
// mime.ParseMediaType refuses: unquoted spaces, raw 8-bit names and repeats.
func parseParams(field string) (string, params) {
	field = strings.TrimSpace(field)
	end := strings.IndexAny(field, "; \t(")
	if end < 0 {
		return strings.ToLower(field), nil
	}
	found := params{}
	for rest := field[end:]; ; {
		name, after, ok := strings.Cut(rest, "=")
		if !ok {
			return strings.ToLower(field[:end]), found
		}
		name = strings.TrimSpace(name)
		name = strings.ToLower(name[strings.LastIndexAny(name, "; \t")+1:])
		var value string
		value, rest = cutValue(strings.TrimSpace(after))
		if found[name] == "" {
			found[name] = value
		}
	}
}

func cutValue(text string) (value, rest string) {
	if !strings.HasPrefix(text, `"`) {
		value, rest, _ = strings.Cut(text, ";")
		return strings.TrimSpace(value), rest
	}
	var unquoted []byte
	for i := 1; i < len(text); i++ {
		switch {
		case text[i] == '"':
			return string(unquoted), text[i+1:]
		case strings.HasPrefix(text[i:], `\"`), strings.HasPrefix(text[i:], `\\`):
			i++
		}
		unquoted = append(unquoted, text[i])
	}
	return string(unquoted), ""
}

// paramText decodes a parameter written by RFC 2231 or, as many do, RFC 2047.
func (p *parser) paramText(from params, name string) string {
	if whole := from[name+"*"]; whole != "" {
		from[name+"*0*"] = whole
	}
	var raw []byte
	var charset string
	for i := 0; ; i++ {
		section := name + "*" + strconv.Itoa(i)
		if escaped, ok := from[section+"*"]; ok {
			if parts := strings.SplitN(escaped, "'", 3); i == 0 && len(parts) == 3 {
				charset, escaped = parts[0], parts[2]
			}
			raw = unescapeHex(raw, []byte(escaped), '%')
		} else if plain, ok := from[section]; ok {
			raw = append(raw, plain...)
		} else {
			break
		}
	}
	if len(raw) == 0 {
		return p.headerText(from[name])
	}
	if charset == "" {
		return p.headerText(string(raw))
	}
	return p.decode(raw, charset)
}
