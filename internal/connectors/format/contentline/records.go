package contentline

import (
	"fmt"
	"slices"
	"strings"

	"pdpp/internal/connectors/format/match"
	"pdpp/internal/connectors/format/textfile"
)

// isVolatile reports whether a property describes the export rather than the entry.
func isVolatile(name string) bool {
	return name == "DTSTAMP" || name == "PRODID" || name == "VERSION"
}

// Keys gives each entry of a run its record key. The zero value is ready to use.
type Keys struct {
	contents textfile.Tally
	families map[string]*family
	Moves    match.Moves
	file     int
}

// NextFile must be called before each file.
func (k *Keys) NextFile() {
	k.file++
	k.contents.NextFile()
}

// Close frees temporary files.
func (k *Keys) Close() error { return k.contents.Close() }

// ByContent returns the key that c has if it lacks a UID, or "" if the run has
// already had this very entry.
func (k *Keys) ByContent(c *Component) (string, error) {
	content := c.Digest()
	twin, fresh, err := k.contents.Add(content)
	if err != nil || !fresh || twin > 1 && c.Get("UID").Text() != "" {
		return "", err
	}
	return fmt.Sprintf("%s-%d", content, twin), nil
}

// SuspectMisreadings finds the records that an earlier run made of entries
// without a UID by taking the file for another encoding.
func (k *Keys) SuspectMisreadings(im *textfile.Importer, text *textfile.Text) error {
	if stored, err := im.HasStored(); !stored {
		return err
	}
	return text.EachMisreading(func(other *textfile.Text) error {
		var misread Keys
		defer misread.Close()
		_, err := Walk(other, Ignore, func(c *Component) error {
			key, err := misread.ByContent(c)
			if key != "" && c.Get("UID").Text() == "" {
				im.Suspect(key, k.Made)
			}
			return err
		})
		return err
	})
}

// Ignore drops the notices of a reading that is done twice.
func Ignore(int, string, string, ...any) {}

// Digest identifies an entry by its content.
func (c *Component) Digest() textfile.Digest {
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
