package mailparse

import (
	"bytes"
	"io"
	"net/url"
	"path"
	"slices"
	"strings"

	"pdpp/internal/base/lazyre"
)

// largestOrnament tells a logo from a photograph that was pasted into the text, which is a file like any other.
const largestOrnament = 100 << 10

// picture is a small image, which is an ornament if the message's HTML shows it.
type picture struct{ name, contentID string }

// ornaments finds the pictures of one message that nobody would call attachments.
type ornaments struct {
	pictures []picture
	// shown holds the content ids that the HTML refers to.
	shown []string
}

var contentReference = lazyre.New(`^[^\s"'<>)]+`)

func (o *ornaments) noteReferences(page string) {
	for len(o.shown) < maxAttachments {
		var found bool
		if _, page, found = strings.Cut(page, "cid:"); !found {
			return
		}
		id := contentReference().FindString(page[:min(len(page), maxName)])
		if plain, err := url.PathUnescape(id); err == nil {
			id = plain
		}
		o.shown = append(o.shown, strings.Clone(id))
	}
}

func isPictureName(name string) bool {
	return slices.Contains([]string{".png", ".gif", ".jpg", ".jpeg"}, strings.ToLower(path.Ext(name)))
}

// notePicture measures an image, and returns its content again from the start.
func (o *ornaments) notePicture(name string, head header, content io.Reader) io.Reader {
	var start bytes.Buffer
	// Errors of the source stay in the scanner, and parse reports them.
	if size, _ := io.CopyN(&start, content, largestOrnament); size < largestOrnament && len(o.pictures) < maxAttachments {
		o.pictures = append(o.pictures, picture{name, strings.Trim(head["content-id"], "<> ")})
	}
	return io.MultiReader(&start, content)
}

// names returns those of the pictures that are shown. Outlook's own files give no content id, but it begins with the name.
func (o *ornaments) names() (names []string) {
	for _, p := range o.pictures {
		isShown := func(id string) bool {
			name, _, _ := strings.Cut(id, "@")
			return id != "" && id == p.contentID || p.contentID == "" && name == p.name
		}
		if slices.ContainsFunc(o.shown, isShown) {
			names = append(names, p.name)
		}
	}
	return names
}

// isSignature tells the message's own signature from that of a file, which has the file's name.
func isSignature(name, mediaType string) bool {
	switch strings.ToLower(name) {
	case "smime.p7s":
		return true
	case "", "signature.asc", "openpgp_signature", "openpgp_signature.asc", "pgp.sig":
		return strings.HasSuffix(mediaType, "pkcs7-signature") || mediaType == "application/pgp-signature"
	}
	return false
}
