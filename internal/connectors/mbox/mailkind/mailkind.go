// Package mailkind recognises the files of mail.
package mailkind

import (
	"bytes"
	"strings"

	"pdpp/internal/domain/filekind"
)

// Reader is the connector's key.
const Reader filekind.Reader = "mbox"

// The kinds of file.
var (
	Mailbox        = filekind.ReadBy(Reader, "a mailbox")
	Message        = filekind.ReadBy(Reader, "a mail message")
	OutlookMessage = filekind.ReadBy(Reader, "an Outlook message")
	OutlookData    = filekind.ReadBy(Reader, "an Outlook data file")
	Winmail        = filekind.ReadBy(Reader, "an Outlook attachment (winmail.dat)")
	Index          = filekind.Kind{Name: "Thunderbird's index", Advice: "name the file beside it that has no .msf"}
)

// Format describes mail.
var Format = filekind.Format{Reader: Reader, Title: "Mail", InTakeout: "Gmail", Rank: 1, Rules: []filekind.Rule{
	{Stage: filekind.ByMagic, Kind: OutlookData, Match: filekind.Magic("!BDN")},
	{Stage: filekind.ByMagic, Kind: Winmail, Match: filekind.Magic("\x78\x9f\x3e\x22")},
	{Stage: filekind.ByStart, Kind: Mailbox, Match: func(s filekind.Sample) bool { return isMailbox(s.Text) }},
	{Stage: filekind.ByStart, Kind: Message, Match: func(s filekind.Sample) bool { return isMessage(s.Text) }},
	{Stage: filekind.ByStart, Kind: Index, Match: filekind.Starts("// <!-- <mdb:mork")},
	{Stage: filekind.OverGuess, Kind: OutlookMessage, Match: isOutlookMessage},
	{Stage: filekind.OverGuess, Kind: filekind.HTML, Match: func(s filekind.Sample) bool { return s.Guess == Message && s.Named(".mht", ".mhtml") }},
	// A first attachment that is not encoded makes mail look binary.
	{Stage: filekind.OverGuess, Kind: Mailbox, Match: func(s filekind.Sample) bool { return s.Guess == filekind.Binary && isMailbox(s.Text) }},
	{Stage: filekind.OverGuess, Kind: Message, Match: func(s filekind.Sample) bool { return s.Guess == filekind.Binary && HasHeader(s.Text) }},
	// Apple Mail's files start with their length, which reads as JSON.
	{Stage: filekind.ByContent, Kind: Message, Match: filekind.Named(".emlx")},
	{Stage: filekind.ByName, Kind: Message, Match: func(s filekind.Sample) bool {
		return s.Named(".eml") || HasHeader(s.Text) && !s.Named(".csv", ".tsv")
	}},
	{Stage: filekind.ByName, Kind: Mailbox, Match: filekind.Named(".mbox", ".mbx")},
}}

var (
	isMailbox = filekind.Pattern(`^from [^\r\n]*[\r\n]+(>from [^\r\n]*[\r\n]+)?[a-z][a-z0-9-]*:`)
	isMessage = filekind.Pattern(`^(received|return-path|delivered-to|mime-version|message-id): `)
)

// isOutlookMessage tells one from the other compound files, whose list of streams need not be near the start.
func isOutlookMessage(s filekind.Sample) bool {
	const propertyStream = "_\x00_\x00s\x00u\x00b\x00s\x00t\x00g\x001\x00.\x000\x00"
	return bytes.HasPrefix(s.Head, []byte(filekind.CompoundFile)) && (s.Named(".msg", ".oft") || bytes.Contains(s.Head, []byte(propertyStream)))
}

// HasHeader looks for two of the usual fields in a first block of fields, in lower case. With a third, one line may be no field.
func HasHeader(text string) bool {
	usual, stray := 0, 0
	for line := range strings.Lines(strings.ReplaceAll(strings.ReplaceAll(text, "\r\n", "\n"), "\r", "\n")) {
		if line == "\n" || stray > 1 {
			break
		}
		name, _, isField := strings.Cut(line, ":")
		switch name {
		case "from", "to", "date", "subject", "message-id", "received", "return-path", "delivered-to", "mime-version", "x-mozilla-status":
			usual++
		}
		if (!isField || strings.ContainsAny(name, " ,;\t")) && line[0] != ' ' && line[0] != '\t' {
			stray++
		}
	}
	return usual >= 2+min(stray, 1)
}
