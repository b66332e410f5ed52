package contentline

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"pdpp/internal/connectors/format/textfile"
)

// isVolatile reports whether a property describes the export rather than the entry.
func isVolatile(name string) bool {
	return name == "DTSTAMP" || name == "PRODID" || name == "VERSION"
}

// Keys gives each entry of a run its record key. The zero value is ready to use.
type Keys struct {
	contents, identities textfile.Tally
}

// NextFile must be called before each file.
func (k *Keys) NextFile() { k.contents.NextFile() }

// Close frees temporary files.
func (k *Keys) Close() error { return errors.Join(k.contents.Close(), k.identities.Close()) }

// Of returns c's key, or "" if the run has already had this very entry. An
// entry with a UID is keyed by that and occurrence, so an edit updates its
// record; one without is keyed by its content.
func (k *Keys) Of(c *Component, occurrence string, notify textfile.Notify) (string, error) {
	content := c.digest()
	twin, fresh, err := k.contents.Add(content)
	uid := c.Get("UID").Text()
	switch {
	case err != nil || !fresh:
		return "", err
	case uid == "":
		return fmt.Sprintf("%s-%d", content, twin), nil
	case twin > 1:
		return "", nil
	}
	identity := textfile.DigestOf(uid, occurrence)
	n, _, err := k.identities.Add(identity)
	if n > 1 {
		notify(c.Line, "shared_uid", "a different entry also has UID %s; both were kept", textfile.Excerpt(uid))
	}
	return fmt.Sprintf("%s-%d", identity, n), err
}

func (c *Component) digest() textfile.Digest {
	var parts []string
	for _, p := range c.Properties {
		if !isVolatile(p.Name) && p.Name != "REV" {
			parts = append(parts, p.Name+";"+p.Param("TZID")+":"+p.Text())
		}
	}
	slices.Sort(parts)
	return textfile.DigestOf(parts...)
}

// Other is a property that the record has no field for.
type Other struct {
	Name  string `json:"name"`
	Value string `json:"value"`
	Label string `json:"label,omitempty"`
}

// Other returns p for a record's list of other properties, unless it is empty,
// describes the export, or is binary. The owner is told of the last.
func (p Property) Other(notify textfile.Notify) []Other {
	if p.IsBinary() {
		notify(p.Line, "binary_value", "left out the embedded file in %s", p.Name)
		return nil
	}
	if text := p.Text(); text != "" && !isVolatile(p.Name) {
		return []Other{{Name: strings.ToLower(p.Name), Value: text}}
	}
	return nil
}

// Outcome counts what a file held.
type Outcome struct {
	// Components counts everything visited, Entries those of the wanted kind.
	Components, Entries int
	CutShort            bool
}

// Err explains a file that gave nothing. want completes "not ...", and entries
// names what it should have held.
func (o Outcome) Err(file, want, entries string) error {
	switch {
	case o.Entries > 0:
		return nil
	case o.CutShort:
		return textfile.Errorf(textfile.CodeMalformed, "%s is cut short, with no complete %s: export or download it again", file, entries)
	case o.Components == 0:
		return textfile.Errorf(textfile.CodeWrongFormat, "%s is not %s, as it has no BEGIN line: export that format, or use the csv connector for a table", file, want)
	}
	return textfile.Errorf(textfile.CodeNoRecords, "%s holds no %s: export one that has some", file, entries)
}
