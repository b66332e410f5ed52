package vcard

import (
	"encoding/json"
	"slices"
	"strings"
	"unicode"

	"pdpp/internal/connectors/format/contentline"
	"pdpp/internal/connectors/format/match"
	"pdpp/internal/connectors/format/textfile"
)

// likeness is what shows whether two cards without a UID are one person's, before and after an edit.
type likeness struct {
	// whole covers every field but the photo, and name the full name.
	whole, name               textfile.Digest
	emails, phones, addresses []string
	birthday, updatedAt       string
	hasNote                   bool
}

func likenessOf(c contact) likeness {
	l := likeness{name: textfile.DigestOf("name", foldName(c.FullName)), birthday: c.Birthday, updatedAt: c.UpdatedAt, hasNote: c.Note != ""}
	for _, email := range c.Emails {
		l.emails = append(l.emails, strings.ToLower(email.Value))
	}
	for _, phone := range c.Phones {
		// The last digits are the same with and without a country's code.
		digits := strings.Join(strings.FieldsFunc(phone.Value, func(r rune) bool { return !unicode.IsDigit(r) }), "")
		l.phones = append(l.phones, digits[max(len(digits)-9, 0):])
	}
	for _, a := range c.Addresses {
		l.addresses = append(l.addresses, foldName(a.Street+" "+a.City))
	}
	c.ID, c.Photo, c.UpdatedAt = "", nil, ""
	fields, _ := json.Marshal(c) // it holds only text
	l.whole = textfile.DigestOf(string(fields))
	return l
}

func foldName(name string) string { return strings.ToLower(strings.Join(strings.Fields(name), " ")) }

// traits include each email, by which a card is found after a change of name.
func (l likeness) traits() []textfile.Digest {
	traits := []textfile.Digest{l.whole, l.name}
	for _, email := range l.emails {
		traits = append(traits, textfile.DigestOf("email", email))
	}
	return traits
}

func shared(a, b []string) (n int) {
	for _, item := range a {
		if item != "" && slices.Contains(b, item) {
			n++
		}
	}
	return n
}

// isEditOf judges two cards of the same name. sameBook means that their files
// are exports of one address book, from which was has gone.
func (l likeness) isEditOf(was likeness, sameBook bool) bool {
	// Apple's year 1604 was once stored as it stood.
	if len(l.birthday) > 5 && len(was.birthday) > 5 && l.birthday[len(l.birthday)-5:] != was.birthday[len(was.birthday)-5:] {
		return false
	}
	emails, phones, addresses := shared(was.emails, l.emails), shared(was.phones, l.phones), shared(was.addresses, l.addresses)
	lost := len(was.emails) + len(was.phones) + len(was.addresses) - emails - phones - addresses
	if was.hasNote && !l.hasNote || was.birthday != "" && l.birthday == "" {
		lost++
	}
	if sameBook {
		return emails+phones+addresses > 0 || lost <= 1
	}
	// A father and son may share a name and a telephone, but not an email.
	otherEmail := emails == 0 && len(was.emails) > 0 && len(l.emails) > 0
	return emails+phones > 0 && !otherEmail && lost <= 1
}

// unnamed is a card without a UID, and the key that it turns out to have.
type unnamed struct {
	likeness
	line    int
	content textfile.Digest
	key     string
	edited  bool
}

// readAhead returns a file's cards that lack a UID. A card can only be an edit
// of one that the rest of the file does not have unchanged.
func readAhead(text *textfile.Text) (cards []*unnamed, err error) {
	ahead, err := text.Again()
	if err != nil {
		return nil, err
	}
	defer ahead.Close()
	_, err = contentline.Walk(ahead, contentline.Ignore, func(card *contentline.Component) error {
		if card.Name == "VCARD" && card.Get("UID").Text() == "" {
			record, _ := newContact("", card, contentline.Ignore)
			cards = append(cards, &unnamed{likeness: likenessOf(record), line: card.Line, content: card.Digest()})
		}
		return nil
	})
	return cards, err
}

// matchCards gives keys to the cards that have none yet and are known.
func matchCards(cards []*unnamed, known *match.Index[likeness]) {
	pass := func(edited bool, claim func(*unnamed) string) (claimed int) {
		for _, card := range cards {
			if card.key == "" {
				if card.key = claim(card); card.key != "" {
					card.edited, claimed = edited, claimed+1
				}
			}
		}
		return claimed
	}
	unchanged := pass(false, func(c *unnamed) string {
		return known.Claim(match.Origin(c.content), func(was likeness) bool { return was.whole == c.whole })
	})
	unchanged += pass(false, func(c *unnamed) string { return known.Claim(c.whole, nil) })
	unchanged += pass(false, func(c *unnamed) string { return known.Claim(match.Origin(c.content), nil) })
	for _, sameBook := range []bool{false, unchanged > 0 && unchanged*2 >= len(cards)} {
		pass(true, func(c *unnamed) string {
			return known.Claim(c.name, func(was likeness) bool { return c.isEditOf(was, sameBook) })
		})
		if sameBook {
			pass(true, func(c *unnamed) string { return c.claimRenamed(known) })
		}
	}
}

func (c *unnamed) claimRenamed(known *match.Index[likeness]) string {
	for _, email := range c.traits()[2:] {
		if key := known.Claim(email, func(was likeness) bool { return c.isEditOf(was, false) }); key != "" {
			return key
		}
	}
	return ""
}
