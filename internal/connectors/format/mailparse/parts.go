package mailparse

import (
	"bytes"
	"cmp"
	"io"
	"strconv"
	"strings"
)

// place is where an entity stands in its message.
type place struct {
	depth int
	// digest is set inside multipart/digest, whose parts are messages by default.
	digest bool
	// signature is set for the part of multipart/signed that signs the other.
	signature bool
	// section numbers the part as IMAP does, such as "2.1".
	section string
}

// text is the readable content of an entity.
type text struct {
	content  string
	fromHTML bool
}

// entity reads the part whose header is head, noting attachments on the way.
func (p *parser) entity(in *scanner, head header, at place) text {
	mediaType, typeParams := parseParams(head["content-type"])
	if !strings.Contains(mediaType, "/") {
		mediaType = "text/plain"
		if at.digest {
			mediaType = "message/rfc822"
		}
	}
	disposition, dispositionParams := parseParams(head["content-disposition"])
	name := cmp.Or(p.paramText(dispositionParams, "filename"), p.paramText(typeParams, "name"))
	inline := disposition != "attachment" && (name == "" || at.depth == 0)
	container := strings.HasPrefix(mediaType, "multipart/")
	switch {
	case at.depth >= maxDepth:
		p.message.lose("part_malformed", "its parts are nested more than 50 deep; the deepest were kept undecoded")
		return p.text(in, head, "text/plain", nil)
	case container:
		return p.multipart(in, mediaType, typeParams, at)
	case inline && mediaType == "message/rfc822" && transferEncoding(head) != "base64":
		return p.enclosed(in, at)
	case inline && isReadable(mediaType, at):
		return p.text(in, head, mediaType, typeParams)
	}
	return p.attachment(in, head, name, mediaType, at)
}

func isReadable(mediaType string, at place) bool {
	switch mediaType {
	case "text/plain", "text/html", "text/enriched", "text/richtext", "text/rfc822-headers", "message/delivery-status":
		return true
	}
	return at.depth == 0 && strings.HasPrefix(mediaType, "text/") && mediaType != "text/calendar"
}

func (p *parser) multipart(in *scanner, mediaType string, typeParams params, at place) text {
	boundary, ok := typeParams["boundary"]
	if !ok {
		return p.text(in, nil, "text/plain", nil)
	}
	in.delimiters = append(in.delimiters, []byte("--"+strings.TrimRight(boundary, " \t")))
	defer func() { in.delimiters = in.delimiters[:len(in.delimiters)-1] }()

	preamble := p.text(in, nil, "text/plain", nil)
	if !in.nextPart() {
		return preamble // the boundary never came, so this is all there is
	}
	if mediaType == "multipart/encrypted" {
		p.noteEncrypted()
	}
	var parts []text
	for n, more := 1, true; more; n, more = n+1, in.nextPart() {
		section := strings.TrimPrefix(at.section+"."+strconv.Itoa(n), ".")
		part := p.entity(in, p.readHeader(in), place{
			depth: at.depth + 1, section: section, digest: mediaType == "multipart/digest", signature: mediaType == "multipart/signed" && n == 2,
		})
		if part.content != "" {
			parts = append(parts, part)
		}
	}
	if mediaType == "multipart/alternative" {
		return chooseAlternative(parts)
	}
	return join(parts)
}

func join(parts []text) (whole text) {
	contents := make([]string, len(parts))
	for i, part := range parts {
		contents[i], whole.fromHTML = part.content, whole.fromHTML || part.fromHTML
	}
	whole.content = strings.Join(contents, "\n\n")
	return whole
}

// enclosed reads a message that was forwarded inline.
func (p *parser) enclosed(in *scanner, at place) text {
	head := p.readHeader(in)
	var intro string
	for _, name := range []string{"From", "Date", "Subject", "To"} {
		if value := head[strings.ToLower(name)]; value != "" {
			intro += name + ": " + p.headerText(value) + "\n"
		}
	}
	if len(intro) > p.textLeft {
		intro = ""
		p.loseText()
	}
	p.textLeft -= len(intro)
	body := p.entity(in, head, place{depth: at.depth + 1, section: at.section})
	body.content = trimLines(intro + "\n" + body.content)
	return body
}

func (p *parser) text(in *scanner, head header, mediaType string, typeParams params) text {
	limit := min(maxPartText, p.textLeft)
	// Errors of the source stay in the scanner, and parse reports them.
	p.rawText.Reset()
	_, _ = p.rawText.ReadFrom(io.LimitReader(p.content(in, head), int64(limit)+1))
	raw := p.rawText.Bytes()
	if len(raw) > limit {
		raw = trimPartialRune(raw[:limit])
		p.loseText()
	}
	charset, _, _ := strings.Cut(strings.Trim(typeParams["charset"], "'"), " ")
	// The forerunners of HTML mail have tags enough like its own.
	isHTML := mediaType == "text/html" || mediaType == "text/enriched" || mediaType == "text/richtext"
	if isHTML && charset == "" {
		charset = metaCharset(raw)
	}
	if p.charset == "" && !strings.HasPrefix(strings.ToLower(charset), "utf-") {
		p.charset = charset
	}
	content := strings.ReplaceAll(strings.TrimPrefix(p.decode(raw, charset), "\ufeff"), "\r\n", "\n")
	if isHTML = isHTML || isPage(content); isHTML {
		p.ornaments.noteReferences(content)
		content = HTMLToText(content, p.link)
	} else if strings.EqualFold(typeParams["format"], "flowed") {
		content = unflow(content, strings.EqualFold(typeParams["delsp"], "yes"))
	}
	p.linksIn(content)
	content = trimLines(content)
	if content != "" {
		// Each part is charged a little extra, which bounds their number too.
		p.textLeft = max(p.textLeft-len(content)-64, 0)
	}
	return text{content, isHTML}
}

// trimPartialRune keeps a cut from making UTF-8 look like a legacy charset.
func trimPartialRune(raw []byte) []byte {
	tail := max(len(raw)-3, 0)
	return append(raw[:tail], bytes.TrimRightFunc(raw[tail:], func(r rune) bool { return r == '\ufffd' })...)
}

func trimLines(content string) string {
	return strings.TrimLeft(strings.TrimRight(content, " \t\r\n"), "\r\n")
}

// unflow rejoins the paragraphs of format=flowed text (RFC 3676).
func unflow(content string, deleteSpace bool) string {
	var out strings.Builder
	open := -1 // the quote depth of a paragraph that is still running
	for line := range strings.SplitSeq(content, "\n") {
		rest := strings.TrimLeft(line, ">")
		depth := len(line) - len(rest)
		rest = strings.TrimPrefix(rest, " ")
		flows := strings.HasSuffix(rest, " ") && rest != "-- "
		if depth != open || rest == "-- " {
			out.WriteByte('\n')
			if depth > 0 {
				rest = line
			}
		}
		open = -1
		if flows {
			open = depth
			if deleteSpace {
				rest = rest[:len(rest)-1]
			}
		}
		out.WriteString(rest)
	}
	return out.String()
}
