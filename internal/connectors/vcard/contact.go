package vcard

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"pdpp/internal/connectors/format/contentline"
	"pdpp/internal/connectors/format/textfile"
	"pdpp/pkg/connector"
)

type contact struct {
	ID           string              `json:"id"`
	UID          string              `json:"uid,omitempty"`
	FullName     string              `json:"full_name"`
	Name         name                `json:"name,omitzero"`
	Nicknames    []string            `json:"nicknames,omitempty"`
	Email        string              `json:"email,omitempty"`
	Phone        string              `json:"phone,omitempty"`
	Emails       []detail            `json:"emails,omitempty"`
	Phones       []detail            `json:"phones,omitempty"`
	Addresses    []address           `json:"addresses,omitempty"`
	URLs         []detail            `json:"urls,omitempty"`
	Organization string              `json:"organization,omitempty"`
	Department   string              `json:"department,omitempty"`
	Title        string              `json:"title,omitempty"`
	Birthday     string              `json:"birthday,omitempty"`
	Note         string              `json:"note,omitempty"`
	Categories   []string            `json:"categories,omitempty"`
	Photo        *photo              `json:"photo,omitempty"`
	UpdatedAt    string              `json:"updated_at,omitempty"`
	Other        []contentline.Other `json:"other,omitempty"`
}

type name struct {
	Prefix string `json:"prefix,omitempty"`
	Given  string `json:"given,omitempty"`
	Middle string `json:"middle,omitempty"`
	Family string `json:"family,omitempty"`
	Suffix string `json:"suffix,omitempty"`
}

type usage struct {
	Types     []string `json:"types,omitempty"`
	Label     string   `json:"label,omitempty"`
	Preferred bool     `json:"preferred,omitempty"`
}

type detail struct {
	Value string `json:"value"`
	usage
}

type address struct {
	POBox      string `json:"po_box,omitempty"`
	Extended   string `json:"extended,omitempty"`
	Street     string `json:"street,omitempty"`
	City       string `json:"city,omitempty"`
	Region     string `json:"region,omitempty"`
	PostalCode string `json:"postal_code,omitempty"`
	Country    string `json:"country,omitempty"`
	usage
}

type photo struct {
	URL     string             `json:"url,omitempty"`
	BlobRef *connector.BlobRef `json:"blob_ref,omitempty"`
}

// newContact also returns the card's embedded photo, if it has one.
func newContact(key string, card *contentline.Component, notify textfile.Notify) (c contact, embedded contentline.Property) {
	c.ID = key
	// Apple and Google name an item in a second property of its group.
	labels := map[string]string{}
	for _, p := range card.All("X-ABLABEL") {
		if p.Group != "" {
			labels[p.Group] = strings.TrimSuffix(strings.TrimPrefix(p.Text(), "_$!<"), ">!$_")
		}
	}
	var notes []string
	for _, p := range card.Properties {
		isEmbedded := p.IsBinary() || strings.HasPrefix(p.Value, "data:")
		switch {
		case strings.Trim(p.Value, "; ") == "", p.Name == "X-ABLABEL" && p.Group != "":
		case p.Name == "PHOTO" && isEmbedded && embedded.Value == "":
			embedded = p
		case p.Name == "NOTE" && !p.IsBinary():
			notes = append(notes, p.Text())
		case p.IsBinary() || !c.addListed(p, labels[p.Group]) && !c.setSingle(p):
			for _, other := range p.Other(notify) {
				other.Label = labels[p.Group]
				c.Other = append(c.Other, other)
			}
		}
	}
	for _, child := range card.Children {
		notify(child.Line, "nested_card", "left out a card that is embedded in another")
	}
	c.Note = strings.Join(notes, "\n")
	c.Email, c.Phone = preferred(c.Emails), preferred(c.Phones)
	n := c.Name
	c.FullName = cmp.Or(c.FullName, joinFilled(" ", n.Prefix, n.Given, n.Middle, n.Family, n.Suffix),
		c.Organization, joinFilled(", ", c.Nicknames...), c.Email, c.Phone)
	return c, embedded
}

// addListed takes a property that a card may have many of.
func (c *contact) addListed(p contentline.Property, label string) bool {
	switch p.Name {
	case "EMAIL":
		c.Emails = append(c.Emails, detail{strings.TrimPrefix(p.Text(), "mailto:"), usageOf(p, label)})
	case "TEL":
		c.Phones = append(c.Phones, detail{strings.TrimPrefix(p.Text(), "tel:"), usageOf(p, label)})
	case "URL":
		c.URLs = append(c.URLs, detail{p.Text(), usageOf(p, label)})
	case "ADR":
		f := parts(p, 7)
		c.Addresses = append(c.Addresses, address{f[0], f[1], f[2], f[3], f[4], f[5], f[6], usageOf(p, label)})
	case "NICKNAME":
		c.Nicknames = append(c.Nicknames, p.List()...)
	case "CATEGORIES":
		c.Categories = append(c.Categories, p.List()...)
	default:
		return false
	}
	return true
}

// setSingle takes the first of a property that has one field.
func (c *contact) setSingle(p contentline.Property) bool {
	switch {
	case p.Name == "UID" && c.UID == "":
		c.UID = p.Text()
	case p.Name == "FN" && c.FullName == "":
		c.FullName = p.Text()
	case p.Name == "N" && c.Name == name{}:
		f := parts(p, 5)
		c.Name = name{Family: f[0], Given: f[1], Middle: f[2], Prefix: f[3], Suffix: f[4]}
	case p.Name == "ORG" && c.Organization+c.Department == "":
		f := parts(p, 2)
		c.Organization, c.Department = f[0], f[1]
	case p.Name == "TITLE" && c.Title == "":
		c.Title = p.Text()
	case p.Name == "BDAY" && c.Birthday == "":
		c.Birthday = birthday(p)
	case p.Name == "PHOTO" && c.Photo == nil && !strings.HasPrefix(p.Value, "data:"):
		c.Photo = &photo{URL: p.Text()}
	case p.Name == "REV" && c.UpdatedAt == "":
		c.UpdatedAt = instant(p.Text())
		return c.UpdatedAt != ""
	default:
		return false
	}
	return true
}

// parts returns exactly n components, joining any surplus to the last.
func parts(p contentline.Property, n int) []string {
	all := append(p.Split(';'), make([]string, n)...)
	return append(all[:n-1:n-1], joinFilled(", ", all[n-1:]...))
}

func joinFilled(separator string, items ...string) string {
	return strings.Join(slices.DeleteFunc(slices.Clone(items), func(item string) bool { return item == "" }), separator)
}

func usageOf(p contentline.Property, label string) usage {
	u := usage{Label: cmp.Or(label, p.Param("LABEL")), Preferred: p.Param("PREF") == "1"}
	for _, param := range p.Params {
		if param.Name != "TYPE" {
			continue
		}
		for kind := range strings.SplitSeq(strings.ToLower(param.Value), ",") {
			switch kind = strings.TrimSpace(kind); kind {
			case "pref":
				u.Preferred = true
			case "", "internet":
			default:
				u.Types = append(u.Types, kind)
			}
		}
	}
	return u
}

func preferred(details []detail) string {
	if len(details) == 0 {
		return ""
	}
	return details[max(slices.IndexFunc(details, func(d detail) bool { return d.Preferred }), 0)].Value
}

// birthday returns YYYY-MM-DD, --MM-DD if the year is unknown, or else the text.
func birthday(p contentline.Property) string {
	date, _, _ := strings.Cut(p.Text(), "T")
	for _, layout := range []string{"2006-01-02", "20060102", "--01-02", "--0102"} {
		day, err := time.Parse(layout, date)
		switch {
		case err != nil:
		// Programs that must write a year use one that nobody was born in.
		case day.Year() <= 1 || day.Year() == 1604 || p.Param("X-APPLE-OMIT-YEAR") == day.Format("2006"):
			return day.Format("--01-02")
		default:
			return day.Format(time.DateOnly)
		}
	}
	return p.Text()
}

// instant returns "" unless text is a time with its offset.
func instant(text string) string {
	for _, layout := range []string{time.RFC3339, "20060102T150405Z0700"} {
		if t, err := time.Parse(layout, text); err == nil {
			return t.UTC().Format(time.RFC3339)
		}
	}
	return ""
}
