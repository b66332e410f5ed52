// Package connectors lists the built-in connectors. Each runs as a child
// process, "pdppd connector KEY", over the same protocol as anyone else's.
package connectors

import (
	"pdpp/internal/connectors/amazon"
	"pdpp/internal/connectors/bank"
	"pdpp/internal/connectors/csv"
	"pdpp/internal/connectors/github"
	"pdpp/internal/connectors/ical"
	"pdpp/internal/connectors/imap"
	"pdpp/internal/connectors/mbox"
	"pdpp/internal/connectors/vcard"
	"pdpp/pkg/connector"
)

// BuiltIn is a connector that ships inside pdppd.
type BuiltIn struct {
	Manifest []byte
	Collect  connector.CollectFunc
}

// All returns the built-in connectors by key.
func All() map[string]BuiltIn {
	return map[string]BuiltIn{
		"amazon": {amazon.Manifest, amazon.Collect},
		"bank":   {bank.Manifest, bank.Collect},
		"csv":    {csv.Manifest, csv.Collect},
		"github": {github.Manifest, github.Collect},
		"ical":   {ical.Manifest, ical.Collect},
		"imap":   {imap.Manifest, imap.Collect},
		"mbox":   {mbox.Manifest, mbox.Collect},
		"vcard":  {vcard.Manifest, vcard.Collect},
	}
}
