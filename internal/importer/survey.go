// Package importer works out what some paths hold, and makes ordinary
// connections of it through the ordinary routes. pdppctl and the console share it.
package importer

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"io"
	"net/http"
	"os"
	"path"
	"slices"
	"strings"

	"pdpp/internal/connectors/csv/tablekind"
	"pdpp/internal/connectors/format/exportkind"
	"pdpp/internal/connectors/format/known"
	"pdpp/internal/connectors/mbox/mailkind"
	"pdpp/internal/domain/exportformat"
	"pdpp/internal/domain/filekind"
	"pdpp/internal/domain/walk"
	"pdpp/pkg/api"
)

// CodeNothingToImport is the refusal of paths that hold nothing that a connector reads.
const CodeNothingToImport api.Code = "nothing_to_import"

// refuse is the error for files that cannot be imported, which never reached the daemon.
func refuse(code api.Code, format string, args ...any) *api.Error {
	problem := api.Errorf(code, format, args...)
	problem.Status = http.StatusUnprocessableEntity
	return problem
}

// Skip is a file, or a part of one, that is not read.
type Skip struct {
	Path   string `json:"path"`
	Reason string `json:"reason"`
}

// Survey is what some paths hold. Close it once its parts are imported.
type Survey struct {
	// Parts has one entry for each kind of data, and for each export.
	Parts []*Part
	// Seen, if not nil, is told of each file as it is met.
	Seen func(files int)

	walker   *walk.Walker
	files    int
	unread   []unread
	exported exportFiles
	// detached holds Apple Mail's attachments.
	detached []walk.File
	// takeouts holds the top folder of each Google Takeout.
	takeouts map[string]bool
	// workbooks holds the tables that are spreadsheets, by path.
	workbooks map[string]bool
	archives  archiveParts
	// contents holds the SHA-256 of each file that has no path, by its name.
	contents map[string]string
	// refusal is why the first archive or file that might have held data could not be read.
	refusal *walk.Error
}

type unread struct {
	walk.Unread
	where string
	// takenBy is a connector that would read the file unless told not to.
	takenBy filekind.Reader
}

// NewSurvey returns an empty survey, whose sealed temporary files go to tempDir, or the system's for "".
func NewSurvey(tempDir string, bounds walk.Bounds) *Survey {
	s := &Survey{takeouts: map[string]bool{}, workbooks: map[string]bool{}, contents: map[string]string{}}
	s.walker = &walk.Walker{TempDir: tempDir, Bounds: bounds, Whole: func(file walk.File) bool {
		return s.exported.takes(file) || filekind.IsDetachedAttachment(file.Name)
	}}
	return s
}

// Close closes the archives.
func (s *Survey) Close() error { return s.walker.Close() }

// AddPaths looks through absolute paths, and through the folders of attachments and originals beside an export.
func (s *Survey) AddPaths(ctx context.Context, paths []string) error {
	s.exported.chosen = append(s.exported.chosen, paths...)
	if err := s.walker.Walk(ctx, paths, s.consider); err != nil {
		return err
	}
	for _, part := range s.Parts {
		if part.Reader != exportkind.Reader || !part.files[0].Chosen {
			continue
		}
		for _, suffix := range []string{exportformat.AttachmentsSuffix, exportformat.RawSuffix} {
			folder := strings.TrimSuffix(part.files[0].Where, ".gz") + suffix
			if _, err := os.Stat(folder); err == nil && !slices.Contains(paths, folder) {
				if err := s.walker.Walk(ctx, []string{folder}, s.consider); err != nil {
					return err
				}
			}
		}
	}
	return nil
}

// AddContent looks through a file that has no path. Its parts can only be uploaded.
func (s *Survey) AddContent(ctx context.Context, name string, content *io.SectionReader) error {
	digest := sha256.New()
	if _, err := io.Copy(digest, io.NewSectionReader(content, 0, content.Size())); err != nil {
		return err
	}
	s.contents[name] += hex.EncodeToString(digest.Sum(nil))
	return s.walker.WalkContent(ctx, name, content, s.consider)
}

func (s *Survey) consider(file walk.File) (err error) {
	s.files++
	if s.Seen != nil {
		s.Seen(s.files)
	}
	// The parts of a Takeout are one tree, and their own names only get in the way.
	if _, rest, ok := strings.Cut(file.Name, "/Takeout/"); ok && file.Archive == file.Root {
		file.Name = "Takeout/" + rest
	}
	kind := known.Formats.Of(file)
	s.noteTakeout(file, kind)
	s.archives.note(file)
	switch {
	case file.Err != nil && file.Chosen:
		return refusal(file.Err)
	case kind.Reader == "" && !file.Chosen && filekind.IsMailBookkeeping(file.Name):
	case file.Err != nil:
		s.cannotRead(file)
	case s.exported.takes(file):
		err = s.exported.add(file)
	case filekind.IsDetachedAttachment(file.Name):
		s.detached = append(s.detached, file.Later())
	case kind == filekind.Empty && !file.Chosen && path.Ext(file.Name) == "": // an empty mail folder
	case kind.Reader == "" && file.Chosen:
		s.passOver(file, kind, kind.Name+": "+adviceFor(kind))
	case kind.Reader == "":
		s.passOver(file, kind, kind.Name)
	default:
		s.partFor(kind.Reader).add(file.Later(), kind)
		if kind == tablekind.Workbook {
			s.workbooks[file.Where] = true
		}
	}
	return err
}

func adviceFor(kind filekind.Kind) string {
	switch {
	case kind == filekind.Text:
		return `if it is a table, use "pdppctl connections add csv PATH"`
	case strings.Contains(kind.Advice, "this connector"):
		return "no connector reads that"
	}
	return kind.Advice
}

func refusal(cause *walk.Error) *api.Error {
	return refuse(api.Code(cause.Code), "%s.", cause.Message)
}

func (s *Survey) cannotRead(file walk.File) {
	entry := unread{Unread: walk.Unread{Name: file.Name, Reason: file.Err.Message}, where: file.Where}
	switch file.Err.Code {
	case walk.Hidden:
		entry.What = "hidden"
	case walk.PassedOver, walk.NotRegular, walk.NotFound:
	default:
		s.refusal = cmp.Or(s.refusal, file.Err)
	}
	s.unread = append(s.unread, entry)
}

func (s *Survey) passOver(file walk.File, kind filekind.Kind, why string) {
	s.unread = append(s.unread, unread{walk.Unread{Name: file.Name, What: kind.Name, Reason: file.Name + " is " + why}, file.Where, kind.Reader})
}

func (s *Survey) partFor(reader filekind.Reader) *Part {
	for _, part := range s.Parts {
		if part.Reader == reader && reader != exportkind.Reader {
			return part
		}
	}
	s.Parts = append(s.Parts, &Part{Reader: reader, survey: s})
	return s.Parts[len(s.Parts)-1]
}

// Finish settles the parts, and fails if there are none.
func (s *Survey) Finish() error {
	s.setAsideTables()
	s.splitTables()
	mail := slices.IndexFunc(s.Parts, func(p *Part) bool { return p.Reader == mailkind.Reader })
	for _, file := range s.detached {
		if mail < 0 {
			s.passOver(file, filekind.Kind{Name: "an attachment"}, "an attachment of a message that is not here")
		}
	}
	if !slices.ContainsFunc(s.Parts, func(p *Part) bool { return p.Reader == exportkind.Reader }) {
		for _, file := range s.exported.all() {
			s.passOver(file, filekind.Kind{Name: "an attachment"}, "an attachment of an export: name the .ndjson file beside its folder")
		}
	}
	slices.SortStableFunc(s.Parts, func(a, b *Part) int { return a.about().Rank - b.about().Rank })
	switch {
	case len(s.Parts) > 0:
		return nil
	case s.refusal != nil:
		return refusal(s.refusal)
	}
	const shown = 10
	message := "There is nothing here that can be imported."
	for i, line := range s.UnreadSummary() {
		if i == shown {
			message += "\n…"
			break
		}
		message += "\n" + line
	}
	return refuse(CodeNothingToImport, "%s", message).Next("pdppctl import --help")
}

// Drop leaves a part out. why completes "the file is ...".
func (s *Survey) Drop(part *Part, why string) {
	for _, file := range part.files {
		s.unread = append(s.unread, unread{walk.Unread{Name: file.Name, What: why, Reason: file.Name + " is " + why}, file.Where, part.Reader})
	}
	s.Parts = slices.DeleteFunc(slices.Clone(s.Parts), func(p *Part) bool { return p == part })
}

// Skipped names every file that no part holds.
func (s *Survey) Skipped() []Skip {
	skips := make([]Skip, len(s.unread))
	for i, file := range s.unread {
		skips[i] = Skip{file.where, file.Reason}
	}
	return skips
}

// UnreadSummary is Skipped for people: a folder of which nothing is read takes one sentence.
func (s *Survey) UnreadSummary() (sentences []string) {
	var read []string
	for _, part := range s.Parts {
		for _, file := range part.files {
			read = append(read, file.Name)
		}
	}
	files := make([]walk.Unread, len(s.unread))
	for i, file := range s.unread {
		files[i] = file.Unread
	}
	for _, group := range walk.Gather(files, read) {
		sentences = append(sentences, group.Summary())
	}
	return sentences
}
