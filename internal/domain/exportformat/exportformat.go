// Package exportformat lists the formats of exports, and the names of the files in them.
package exportformat

import (
	"fmt"
	"path"
	"slices"
	"strings"

	"pdpp/pkg/connector"
)

// The names of the formats.
const (
	Zip    = "zip"
	Mbox   = "mbox"
	EML    = "eml"
	ICS    = "ics"
	VCF    = "vcf"
	Files  = "files"
	CSV    = "csv"
	NDJSON = "ndjson"
)

// The folders that go with a file of records are named after it, with these endings.
const (
	AttachmentsSuffix = ".attachments"
	// RawSuffix is for the records' originals. The ending ".originals" was released for uploaded files.
	RawSuffix = ".raw"
	// UploadsSuffix is for uploaded files in a zip.
	UploadsSuffix = ".uploads"
)

// These are members of a zip.
const (
	// ReadMe tells a person what the zip holds, and what it lacks.
	ReadMe = "About this export.txt"
	// Overflow holds the files for which the zip's list of members has no room.
	Overflow = "More files.tar"
)

// Format describes one format.
type Format struct {
	Name, Title, About, MediaType string
	// Extensions choose the format by a file's name. A format without any is a folder.
	Extensions []string
	// Kind is the only kind of record that it takes, if it does not take all.
	Kind string
}

// All has the formats in the order in which they are offered.
var All = []Format{
	{Zip, "Everything", "One zip, which pdpp imports again whole.", "application/zip", []string{".zip"}, ""},
	{Mbox, "Mailbox", "One mbox file, for Thunderbird, Apple Mail and others.", "application/mbox", []string{".mbox", ".mbx"}, connector.KindMessage},
	{EML, "Messages by folder", "An .eml file for each message.", "application/zip", nil, connector.KindMessage},
	{ICS, "Calendar", "One .ics file, for any calendar program.", "text/calendar; charset=utf-8", []string{".ics", ".ical"}, connector.KindEvent},
	{VCF, "Contacts", "One .vcf file, for any address book.", "text/vcard; charset=utf-8", []string{".vcf", ".vcard"}, connector.KindContact},
	{Files, "Attachments", "Each under its own name.", "application/zip", nil, ""},
	{CSV, "Spreadsheet", "One CSV file, with a row for each record.", "text/csv; charset=utf-8", []string{".csv"}, ""},
	{NDJSON, "JSON lines", "A line for each record, for programs.", "application/x-ndjson", []string{".ndjson"}, ""},
}

// IsFolder reports whether the format is a folder of files.
func (f Format) IsFolder() bool { return len(f.Extensions) == 0 }

// HasFolders reports whether attachments and originals can only go in folders beside the file.
func (f Format) HasFolders() bool { return f.Name == NDJSON || f.Name == CSV }

// SavesAll reports whether an import makes the same records and blobs of it again.
func (f Format) SavesAll() bool { return f.Name == Zip || f.Name == NDJSON }

// Names returns the name of each format.
func Names() (names []string) {
	for _, format := range All {
		names = append(names, format.Name)
	}
	return names
}

// Named returns the format with that name.
func Named(name string) (Format, bool) {
	i := slices.Index(Names(), name)
	if i < 0 {
		return Format{}, false
	}
	return All[i], true
}

// foreign gives the endings of formats that are not written, by what to do instead.
var foreign = map[string]string{
	"a spreadsheet opens FILE.csv":                              ".xlsx .xls .xlsm .xlsb .ods .numbers .tsv .ofx .qfx .qif",
	"use FILE.mbox, or --to DIR --format eml":                   ".eml .emlx .msg .pst .ost .olm .maildir",
	"use FILE.zip, or pipe --to - through a compressor":         ".tar .tgz .gz .bz2 .xz .zst .7z .rar",
	"use .zip, .mbox, .ics, .vcf, .csv or .ndjson, or --format": ".pdf .doc .docx .odt .rtf .html .htm .xml .yaml .yml .sql .sqlite .sqlite3 .db .parquet .vcs .ldif",
}

// OfFile returns the format that a file's name asks for, which is NDJSON unless it names another.
func OfFile(name string) (Format, error) {
	extension := strings.ToLower(path.Ext(name))
	for _, format := range All {
		if slices.Contains(format.Extensions, extension) {
			return format, nil
		}
	}
	for advice, list := range foreign {
		if slices.Contains(strings.Fields(list), extension) {
			return Format{}, fmt.Errorf("pdpp does not write a %s file: %s", extension, advice)
		}
	}
	format, _ := Named(NDJSON)
	return format, nil
}
