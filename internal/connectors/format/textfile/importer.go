package textfile

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"pdpp/pkg/connector"
)

const (
	// maxRecordSize leaves room for the envelope within the runtime's 16 MiB line.
	maxRecordSize = 15 << 20
	// maxSkipsPerReason keeps a file that is wrong on every line from burying the rest.
	maxSkipsPerReason = 20
	progressInterval  = 2000
)

// Importer sends one stream's records, skips and progress for a set of files.
type Importer struct {
	run    *connector.Run
	stream string
	// ctx is the run's, which the importer does not outlast.
	ctx context.Context

	text *Text
	// place comes before a line's number in messages.
	place       string
	done, total int64
	records     int64
	skips       map[string]int
	// unlisted holds the lines that have had no skip of their own, by reason.
	unlisted map[string]*places
	encoded  bytes.Buffer
	held     heldRecords
	// suspects are keys that a misreading of the files would have made.
	suspects  map[string]bool
	made      func(key string) bool
	hasStored *bool
	// sendErr is the first failure to send a skip.
	sendErr error
}

// Import opens each file as text and calls read, which must fail if the file
// holds nothing to import. Among several files, one that cannot be read is a
// skip; the run fails if none can.
func Import(ctx context.Context, run *connector.Run, stream string, files []File, opts Options, read func(*Importer, *Text) error) error {
	opts.Encoding = run.Setting("encoding")
	im := &Importer{run: run, stream: stream, ctx: ctx, skips: map[string]int{}, unlisted: map[string]*places{}, suspects: map[string]bool{}}
	for _, file := range files {
		im.total += file.Size
	}
	var failures []*connector.Error
	for _, file := range files {
		err := im.importFile(file, opts, read)
		if coded, ok := errors.AsType[*connector.Error](err); ok && coded.Code != CodeInvalidSetting {
			failures = append(failures, coded)
		} else if err != nil {
			return err
		}
		im.done += file.Size
	}
	if opts.Finish != nil {
		if err := opts.Finish(im); err != nil {
			return err
		}
	}
	if err := im.release(); err != nil {
		return err
	}
	if err := im.retireSuspects(); err != nil {
		return err
	}
	var failure error
	if len(failures) > 0 && len(failures) == len(files) {
		failure, failures = failures[0], failures[1:]
	}
	for _, f := range failures {
		reason := f.Code
		if reason == CodeNoRecords && opts.MayBeEmpty {
			reason = "no_entries"
		}
		im.Skip(reason, "%s", f.Message)
	}
	im.summarizeSkips()
	if failure != nil {
		return failure
	}
	return errors.Join(im.sendErr, im.progress(im.total))
}

func (im *Importer) importFile(file File, opts Options, read func(*Importer, *Text) error) error {
	text, err := Open(file, opts)
	if err != nil {
		return err
	}
	defer text.Close()
	im.text = text
	im.place = file.Name + " line"
	err = read(im, text)
	if text.Notice != "" && err == nil {
		im.Skip("encoding_assumed", "%s", text.Notice)
	}
	return err
}

// Record sends the record that begins at that line of the current file.
func (im *Importer) Record(line int, key string, data any) error {
	return im.take(line, data, func(encoded json.RawMessage) error { return im.run.Record(im.stream, key, encoded) })
}

func (im *Importer) take(line int, data any, send func(json.RawMessage) error) error {
	im.encoded.Reset()
	encoder := json.NewEncoder(&im.encoded)
	encoder.SetEscapeHTML(false)
	if err := encoder.Encode(data); err != nil {
		return err
	}
	if im.encoded.Len() > maxRecordSize {
		return Errorf(CodeTooLarge, "%s %d makes a record larger than %d MiB: shorten or remove it", im.place, line, maxRecordSize>>20)
	}
	if err := send(im.encoded.Bytes()); err != nil {
		return err
	}
	if im.records++; im.records%progressInterval != 0 {
		return nil
	}
	return errors.Join(im.ctx.Err(), im.progress(im.done+im.text.Offset()))
}

func (im *Importer) progress(bytesRead int64) error {
	message := fmt.Sprintf("read %d %s", im.records, strings.ReplaceAll(im.stream, "_", " "))
	return im.run.Progress(connector.Progress{Stream: im.stream, Message: message, Count: min(bytesRead, im.total), Total: im.total})
}

// Skip tells the owner what was left out or assumed.
func (im *Importer) Skip(reason, format string, args ...any) {
	if im.skips[reason]++; im.skips[reason] <= maxSkipsPerReason {
		im.send(connector.Skip{Reason: reason, Message: fmt.Sprintf(format, args...)})
	}
}

// SkipLine is [Importer.Skip] for a line of the current file.
func (im *Importer) SkipLine(line int, reason, format string, args ...any) {
	im.SkipAt(im.place, line, reason, format, args...)
}

// SkipAt is [Importer.SkipLine] for a line of an earlier [Importer.Place].
func (im *Importer) SkipAt(place string, line int, reason, format string, args ...any) {
	im.Skip(reason, "%s %d: %s", place, line, fmt.Sprintf(format, args...))
	if im.skips[reason] > maxSkipsPerReason {
		if im.unlisted[reason] == nil {
			im.unlisted[reason] = &places{}
		}
		im.unlisted[reason].add(place, line)
	}
}

// Place returns what comes before a line's number in messages about the current file or sheet.
func (im *Importer) Place() string { return im.place }

// FileName returns the name of the current file.
func (im *Importer) FileName() string { return im.text.File.Name }

// Repeated counts items that were read and are not sent, because they are known.
func (im *Importer) Repeated(items int) { im.run.Repeated(items) }

// Revise sends a stored record again, which the files do not hold.
func (im *Importer) Revise(key string, data any) error {
	im.run.Revised(1)
	return im.run.Record(im.stream, key, data)
}

// EnterSheet makes the lines that follow the rows of a sheet.
func (im *Importer) EnterSheet(name string) {
	im.place = fmt.Sprintf("%s sheet %q row", im.text.File.Name, name)
}

// SkipOverlap reports how many items of the current file the run had already read.
func (im *Importer) SkipOverlap(items int) {
	if items > 0 {
		im.run.Repeated(items)
		im.Skip("already_imported", "%s repeats entries that were already read; %d were not added again", im.text.File.Name, items)
	}
}

// SkipOlder reports an entry that is not sent, because a later version of it is known.
func (im *Importer) SkipOlder(line int, name string) {
	im.run.Repeated(1)
	im.SkipLine(line, "older_version", "left out this version of %s, as a later one is known", Excerpt(name))
}

func (im *Importer) summarizeSkips() {
	for _, reason := range slices.Sorted(maps.Keys(im.skips)) {
		if more := im.skips[reason] - maxSkipsPerReason; more > 0 {
			im.send(connector.Skip{Reason: reason, Count: int64(more), Message: fmt.Sprintf("%d more of the same kind%s", more, im.unlisted[reason])})
		}
	}
}

func (im *Importer) send(skip connector.Skip) {
	skip.Stream = im.stream
	if im.sendErr == nil {
		im.sendErr = im.run.Skip(skip)
	}
}

// Notify receives what was left out or assumed at a line. [Importer.SkipLine] is one.
type Notify func(line int, reason, format string, args ...any)

// Excerpt quotes the start of a value for a message.
func Excerpt(value string) string {
	const most = 60
	if runes := []rune(value[:min(len(value), 4*most+4)]); len(runes) > most {
		value = string(runes[:most]) + "…"
	}
	return fmt.Sprintf("%q", value)
}

// Digest identifies content that has no identifier of its own. Keys are made
// from it, so how it is computed must never change.
type Digest [12]byte

// DigestOf hashes a sequence of strings, however their accents are composed.
func DigestOf(parts ...string) Digest {
	text := make([]byte, 0, 512)
	for _, part := range parts {
		text = append(append(text, norm.NFC.String(part)...), 0xff) // no UTF-8 text holds this byte
	}
	sum := sha256.Sum256(text)
	return Digest(sum[:len(Digest{})])
}

func (d Digest) String() string { return hex.EncodeToString(d[:]) }
