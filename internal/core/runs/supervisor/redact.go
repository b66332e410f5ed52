package supervisor

import (
	"encoding/base64"
	"net/url"
	"slices"
	"strings"
	"sync"
)

// minSecretBytes keeps an answer such as "y" from blanking half of every message.
const minSecretBytes = 3

// redactor removes secrets from a connector's words before anyone sees them.
type redactor struct {
	mu      sync.RWMutex
	secrets []string
}

// add registers values in the spellings that programs commonly print.
func (r *redactor) add(values ...string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, value := range values {
		if len(value) < minSecretBytes {
			continue
		}
		quoted := encodeLine(value)
		spellings := []string{
			value, string(quoted[1 : len(quoted)-2]), url.QueryEscape(value), url.PathEscape(value),
			strings.ReplaceAll(url.QueryEscape(value), "+", "%20"), base64.RawStdEncoding.EncodeToString([]byte(value)),
		}
		// Stderr is read by the line, so a key file is never seen whole.
		for line := range strings.Lines(value) {
			spellings = append(spellings, strings.TrimSpace(line))
		}
		for _, s := range spellings {
			if len(s) >= minSecretBytes && !slices.Contains(r.secrets, s) {
				r.secrets = append(r.secrets, s)
			}
		}
	}
}

// clean returns about limit bytes of text as valid UTF-8, without secrets. They
// are found before cutting, so that the cut cannot expose the start of one.
func (r *redactor) clean(text string, limit int) string {
	shown := min(len(text), limit)
	hidden := r.cover(text, shown)
	var out strings.Builder
	for i := range shown {
		switch {
		case !hidden[i]:
			out.WriteByte(text[i])
		case i == 0 || !hidden[i-1]:
			out.WriteString("[redacted]")
		}
	}
	if shown < len(text) {
		out.WriteString("…")
	}
	return strings.ToValidUTF8(out.String(), "\uFFFD")
}

// cover marks which of the first n bytes of text belong to a secret.
func (r *redactor) cover(text string, n int) []bool {
	r.mu.RLock()
	defer r.mu.RUnlock()
	hidden := make([]bool, n)
	for _, secret := range r.secrets {
		window := text[:min(len(text), n+len(secret)-1)]
		for from := 0; from < n; from++ {
			at := strings.Index(window[from:], secret)
			if at < 0 {
				break
			}
			from += at
			for i := from; i < min(n, from+len(secret)); i++ {
				hidden[i] = true
			}
		}
	}
	return hidden
}
