// Package cardkind recognises contacts.
package cardkind

import "pdpp/internal/domain/filekind"

// Reader is the connector's key.
const Reader filekind.Reader = "vcard"

// Contacts is a vCard file.
var Contacts = filekind.ReadBy(Reader, "a vCard file")

// Format describes contacts.
var Format = filekind.Format{Reader: Reader, Title: "Contacts", InTakeout: "Google Contacts", Rank: 3, Rules: []filekind.Rule{
	{Stage: filekind.ByStart, Kind: Contacts, Match: filekind.Starts("begin:vcard")},
	{Stage: filekind.ByName, Kind: Contacts, Match: filekind.Named(".vcf", ".vcard")},
}}
