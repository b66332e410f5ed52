package importer

import (
	"archive/zip"
	"cmp"
	"crypto/sha256"
	"fmt"
	"io"
	"path"
	"slices"
	"strings"

	"pdpp/internal/connectors/amazon/orderkind"
	"pdpp/internal/connectors/bank/bankkind"
	"pdpp/internal/connectors/csv/tablekind"
	"pdpp/internal/connectors/format/exportkind"
	"pdpp/internal/connectors/format/known"
	"pdpp/internal/connectors/mbox/mailkind"
	"pdpp/internal/domain/filekind"
	"pdpp/internal/domain/walk"
)

// Part is the files that become one connection.
type Part struct {
	Reader filekind.Reader
	// Bytes is their size once unpacked.
	Bytes int64

	survey *Survey
	files  []walk.File
	kinds  []filekind.Kind
	// layout is the csv connector's setting, if the survey has tables of several.
	layout string
}

func (p *Part) add(file walk.File, kind filekind.Kind) {
	p.files, p.Bytes = append(p.files, file), p.Bytes+file.Size
	if !slices.Contains(p.kinds, kind) {
		p.kinds = append(p.kinds, kind)
	}
}

func (p *Part) about() filekind.Format { return known.Formats.Describe(p.Reader) }

// Title says what kind of data the part is.
func (p *Part) Title() string { return p.about().Title }

// What is Title within a sentence.
func (p *Part) What() string { return p.kinds[0].Name }

// Files returns the whole path of each file, in which an archive counts as a folder.
func (p *Part) Files() []string {
	paths := make([]string, len(p.files))
	for i, file := range p.files {
		paths[i] = file.Where
	}
	return paths
}

// fileIn returns the path of the file that a run's message names, or failing
// that the first chosen path.
func (p *Part) fileIn(message string) string {
	found := walk.File{Where: p.files[0].Root}
	for _, file := range p.files {
		if base := path.Base(file.Name); len(base) > len(found.Name) && strings.Contains(message, base) {
			found.Where, found.Name = file.Where, base
		}
	}
	return found.Where
}

// Place is the only file's name, or that of the folder that holds them all.
func (p *Part) Place() string {
	place := p.files[0].Name
	for _, file := range p.files[1:] {
		for place != "." && !strings.HasPrefix(file.Name, place+"/") {
			place = path.Dir(place)
		}
	}
	if place == "." {
		return p.source()
	}
	return place
}

// roots returns the chosen paths that hold the part's files.
func (p *Part) roots() (roots []string) {
	for _, file := range p.files {
		if len(roots) == 0 || roots[len(roots)-1] != file.Root {
			roots = append(roots, file.Root)
		}
	}
	return roots
}

func (p *Part) source() string {
	roots := p.roots()
	if len(roots) > 1 {
		return fmt.Sprintf("%s and %d more", path.Base(roots[0]), len(roots)-1)
	}
	return path.Base(roots[0])
}

// Name is what the part's connection is called unless the owner chooses.
func (p *Part) Name() string {
	const longestSource = 100
	about, source := p.about(), []rune(strings.ToValidUTF8(p.source(), "\ufffd"))
	switch {
	case about.InTakeout != "" && !slices.ContainsFunc(p.files, func(f walk.File) bool { return p.survey.takeoutOf(f) == "" }):
		return about.InTakeout
	case p.Reader == orderkind.Reader:
		return about.Title
	case p.layout != "":
		source = []rune(p.Label())
	case p.Reader == exportkind.Reader:
		about.Title, source = "Restored", []rune(strings.ToValidUTF8(path.Base(p.files[0].Name), "\ufffd"))
	}
	return about.Title + " from " + string(source[:min(len(source), longestSource)])
}

// leaveOut lists the fewest files and folders that keep the part's connector
// off what it could read but the plan gives to another, or to none.
func (p *Part) leaveOut() (paths []string) {
	var others []string
	for _, file := range p.survey.unread {
		if p.mayTake(file.takenBy) {
			others = append(others, file.where)
		}
	}
	for _, part := range p.survey.Parts {
		if part != p && p.mayTake(part.Reader) {
			others = append(others, part.Files()...)
		}
	}
	for _, blob := range p.survey.exported.all() {
		others = append(others, blob.Where)
	}
	inUse := map[string]bool{"/": true, ".": true}
	for _, file := range p.files {
		for dir := path.Dir(file.Where); !inUse[dir]; dir = path.Dir(dir) {
			inUse[dir] = true
		}
	}
	roots := p.roots()
	for _, where := range others {
		if !slices.ContainsFunc(roots, func(root string) bool { return strings.HasPrefix(where, strings.TrimSuffix(root, "/")+"/") }) {
			continue
		}
		for !inUse[path.Dir(where)] {
			where = path.Dir(where)
		}
		paths = append(paths, where)
	}
	slices.Sort(paths)
	return slices.Compact(paths)
}

// mayTake allows for the csv connector, which reads statements and any .csv file.
func (p *Part) mayTake(reader filekind.Reader) bool {
	return reader == p.Reader || p.Reader == tablekind.Reader && (reader == bankkind.Reader || reader == orderkind.Reader)
}

// uploadID is the same whenever the same paths are uploaded, which is how an
// earlier upload of them is recognised. Files without a path go by their content.
func (p *Part) uploadID() string {
	roots := p.roots()
	for i, root := range roots {
		roots[i] = cmp.Or(p.survey.contents[root], root)
	}
	sum := sha256.Sum256([]byte(strings.Join(roots, "\n") + p.layout))
	return fmt.Sprintf("%s-%x", p.Reader, sum[:6])
}

func (p *Part) uploadName() string { return walk.BundleName(p.uploadID(), p.source()) }

// pack writes a zip of the part's own files. A connection that kept the whole
// archive would hold on to mail after the mail's connection was deleted.
func (p *Part) pack(w io.Writer) error {
	files := p.files
	if p.Reader == mailkind.Reader {
		files = slices.Concat(files, p.survey.detached)
	}
	archive := zip.NewWriter(w)
	for _, file := range files {
		if err := packFile(archive, file); err != nil {
			return err
		}
	}
	return archive.Close()
}

func packFile(archive *zip.Writer, file walk.File) error {
	content, err := file.Open()
	if err != nil {
		return err
	}
	defer content.Close()
	member, err := archive.CreateHeader(&zip.FileHeader{Name: strings.ReplaceAll(file.Name, `\`, "_"), Method: zip.Store})
	if err == nil {
		_, err = io.Copy(member, content)
	}
	return err
}

// IsReader reports whether a connector reads one of the formats that an import knows.
func IsReader(connectorKey string) bool {
	return slices.ContainsFunc(known.Formats, func(format filekind.Format) bool { return string(format.Reader) == connectorKey })
}
