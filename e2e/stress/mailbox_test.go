package stress_test

import (
	"bytes"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"pdpp/internal/store/vault"
	"pdpp/internal/testenv"
	. "pdpp/internal/testenv/must"
	"pdpp/pkg/api"
	"pdpp/pkg/connector"
)

// traces are byte strings to look for on a disk, by what they are.
type traces map[string][]byte

// word is random, so that compression would leave it as it is.
func word() string {
	return strings.ToLower(strings.NewReplacer("+", "a", "/", "b").Replace(noise(24)))
}

// letter is a message with one attachment. Only its original has the header.
type letter struct {
	id, text, header string
	attachment       []byte
}

func (l letter) original() string {
	var encoded strings.Builder
	for line := range slices.Chunk(l.attachment, 57) {
		encoded.WriteString(base64.StdEncoding.EncodeToString(line) + "\n")
	}
	return fmt.Sprintf("Message-ID: <%s@example.org>\nSubject: %s\nX-Relay: %s\nContent-Type: multipart/mixed; boundary=b\n\n--b\n\nDear %s, hello.\n"+
		"--b\nContent-Disposition: attachment; filename=a.bin\nContent-Transfer-Encoding: base64\n\n%s--b--\n", l.id, l.text, l.header, l.text, &encoded)
}

// mailbox is a connection whose originals share groups, and are made of its attachments.
type mailbox struct {
	*rig
	id, path string
	letters  []letter
}

// A purge of the first letter leaves its pack alone. The second fills over half of the pack, which its purge compacts.
const smallLetter, largeLetter = 0, 1

// newMailbox writes a file of that many letters.
func (r *rig) newMailbox(letters int) *mailbox {
	m := &mailbox{rig: r, path: filepath.Join(r.t.TempDir(), word()+".mbox")}
	var file strings.Builder
	for i := range letters {
		size := 2000
		if i == largeLetter {
			size = 100_000 + 4000*letters
		}
		l := letter{word(), word(), word(), []byte(noise(size))}
		m.letters = append(m.letters, l)
		file.WriteString("From a@example.org Mon Mar  2 09:14:00 2026\n" + l.original() + "\n")
	}
	Check(os.WriteFile(m.path, []byte(file.String()), 0o600))
	return m
}

func (m *mailbox) collect() {
	m.id = m.ctl("connections", "add", "mbox", "--set", "path="+m.path, "--jq", ".connection_id")
	equal(m.t, "letters imported", len(m.held()), len(m.letters))
}

// held returns the keys of the stored records by their letters' numbers, and requires that each one's original is whole.
func (m *mailbox) held() map[int]string {
	m.t.Helper()
	records, err := m.owner.Records(m.t.Context(), m.id, api.RecordFilter{Stream: "messages", Page: api.Page{Limit: 100}})
	if api.CodeOf(err) == api.CodeConnectionNotFound {
		return nil
	}
	Check(err)
	keys := map[int]string{}
	for _, record := range records.Data {
		var data struct {
			Subject  string
			Original connector.Original
		}
		Check(json.Unmarshal(record.Data, &data))
		number := slices.IndexFunc(m.letters, func(l letter) bool { return l.text == data.Subject })
		equal(m.t, "the original is the letter", Must(m.download(m.id, data.Original.BlobRef.BlobID)) == m.letters[number].original(), true)
		keys[number] = record.ID
	}
	return keys
}

func (m *mailbox) purge(key string) {
	m.ctl("records", "delete", m.id, "messages", key, "--purge", "--yes", "--confirm-id", key)
}

// secretsOf returns what a letter's purge must put out of reach: its content, and every key on the way to that.
func (m *mailbox) secretsOf(number int) traces {
	l := m.letters[number]
	secrets := traces{"the store's key": m.keyOf(m.id), "the original": []byte(l.header), "the attachment": l.attachment[:64]}
	for key, content := range testenv.BlobKeys(filepath.Join(m.Home.Connections(), m.id, vault.DataFile), filepath.Join(m.Home.Keys(), m.id)) {
		for _, name := range []string{"the original", "the attachment"} {
			if bytes.Contains(content, secrets[name]) {
				secrets["the key of "+name] = []byte(key)
			}
		}
	}
	equal(m.t, "secrets that the keys yield before the purge", len(secrets), 5)
	return secrets
}

// requireOutOfReach requires that all the keys that remain in the home yield none of the secrets.
func (r *rig) requireOutOfReach(secrets traces) {
	r.t.Helper()
	for name, secret := range secrets {
		equal(r.t, "files that yield "+name, strings.Join(r.Find(string(secret)), " "), "")
	}
}

// packs returns the content of the connection's packs, by their paths.
func (m *mailbox) packs() map[string][]byte {
	packs := map[string][]byte{}
	for _, path := range Must(filepath.Glob(filepath.Join(m.Home.Connections(), m.id, "packs", "*"))) {
		packs[path] = Must(os.ReadFile(path))
	}
	return packs
}

// keepsPacks reports whether all the bytes of those packs still lie where they did.
func (m *mailbox) keepsPacks(before map[string][]byte) bool {
	now := m.packs()
	for path, content := range before {
		if !bytes.HasPrefix(now[path], content) {
			return false
		}
	}
	return len(before) > 0
}
