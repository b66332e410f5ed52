package testenv

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"regexp"
	"strings"

	"pdpp/internal/store/home"
)

// TranscriptVariable names the file to which a daemon copies every error's body.
const TranscriptVariable = "PDPP_ERROR_TRANSCRIPT"

// The shapes of what a daemon issues, which let a search find those that the
// test never saw.
var (
	bearerShape        = regexp.MustCompile(`\b[0-9a-f]{64}\b`)
	webhookSecretShape = regexp.MustCompile(`whsec_[A-Za-z0-9+/]{16,}`)
	longWord           = regexp.MustCompile(`[A-Za-z0-9_-]{120,}`)
)

// Leaks searches a home's audit events and log, and a transcript of errors, for
// anything shaped like a token, a device code, a session cookie or a webhook
// secret, and for the secrets given. It returns an error for each find.
func Leaks(dir home.Dir, transcript string, secrets ...string) error {
	var found []error
	for _, place := range []struct {
		name, path string
		texts      func([]byte) []string
	}{
		{"an audit event", dir.ControlDB(), auditEvents},
		{"the daemon's log", dir.Log(), lines},
		{"the daemon's older log", dir.OlderLog(), lines},
		{"an error's body", transcript, lines},
	} {
		content, err := os.ReadFile(place.path)
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			found = append(found, err)
		}
		for _, text := range place.texts(content) {
			if secret := secretIn(text, secrets); secret != "" {
				found = append(found, fmt.Errorf("%s holds the secret %q:\n%s", place.name, secret, text))
			}
		}
	}
	return errors.Join(found...)
}

func lines(content []byte) []string { return strings.Split(string(content), "\n") }

// auditEvents reads the store's raw bytes, so that it finds the events of every
// org, and works on a store that a test has damaged.
func auditEvents(store []byte) (events []string) {
	opening := []byte(`{"event_id":`)
	for at := bytes.Index(store, opening); at >= 0; at = bytes.Index(store, opening) {
		var event json.RawMessage
		if json.NewDecoder(bytes.NewReader(store[at:])).Decode(&event) == nil {
			events = append(events, string(event))
		}
		store = store[at+len(opening):]
	}
	return events
}

func secretIn(text string, secrets []string) string {
	for _, secret := range secrets {
		if strings.Contains(text, secret) {
			return secret
		}
	}
	for _, shape := range []*regexp.Regexp{bearerShape, webhookSecretShape} {
		if match := shape.FindString(text); match != "" {
			return match
		}
	}
	for _, word := range longWord.FindAllString(text, -1) {
		if word != strings.ToLower(word) && word != strings.ToUpper(word) { // as a sealed cookie is
			return word
		}
	}
	return ""
}
