package importer

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"io"
	"maps"
	"path"
	"slices"
	"strings"

	"pdpp/internal/base/lazyre"
	"pdpp/internal/domain/attached"
	"pdpp/internal/domain/exportformat"
	"pdpp/internal/domain/walk"
)

// exportFiles holds what comes with the records of exports. None of it is imported by itself.
type exportFiles struct {
	// chosen has the paths that the owner named.
	chosen []string
	// bySum has the blobs whose SHA-256 is known, and unhashed those under names of their own.
	bySum    map[string]walk.File
	unhashed []walk.File
	// aside has the uploads and the notes for people, which a restore does not need.
	aside []walk.File
}

// inExportFolder splits a path at the first folder that goes with a file of records.
var inExportFolder = lazyre.New(`^(.*?\.ndjson)(\` + exportformat.AttachmentsSuffix + `|\` + exportformat.RawSuffix + `|\` + exportformat.UploadsSuffix + `)/`)

// takes leaves out a folder that is named without its records, since its messages can be imported as they are.
func (x *exportFiles) takes(file walk.File) bool {
	name := path.Base(file.Name)
	if _, isBlob := attached.Sum(name); isBlob || name == exportformat.ReadMe && !file.Chosen {
		return true
	}
	if !strings.Contains(file.Where, ".ndjson.") {
		return false
	}
	match := inExportFolder().FindStringSubmatch(file.Where)
	return match != nil && (len(match[1]) > len(file.Root) || slices.Contains(x.chosen, match[1]))
}

func (x *exportFiles) add(file walk.File) error {
	sum, isBlob := attached.Sum(path.Base(file.Name))
	match := inExportFolder().FindStringSubmatch(file.Where)
	if !isBlob && (match == nil || match[2] == exportformat.UploadsSuffix) {
		x.aside = append(x.aside, file.Later())
		return nil
	}
	kept, err := file.Keep()
	if isBlob {
		x.note(sum, kept)
	} else {
		x.unhashed = append(x.unhashed, kept)
	}
	return err
}

func (x *exportFiles) note(sum string, file walk.File) {
	if x.bySum == nil {
		x.bySum = map[string]walk.File{}
	}
	x.bySum[sum] = file
}

func (x *exportFiles) all() []walk.File {
	files := slices.Concat(slices.Collect(maps.Values(x.bySum)), x.unhashed, x.aside)
	slices.SortFunc(files, func(a, b walk.File) int { return strings.Compare(a.Where, b.Where) })
	return files
}

// hashAll finds out which blob each file is. It returns those that cannot be read.
func (x *exportFiles) hashAll(ctx context.Context, progress func(message string, done, total int64)) (unreadable []Skip, err error) {
	var done, total int64
	for _, file := range x.unhashed {
		total += file.Size
	}
	for len(x.unhashed) > 0 && ctx.Err() == nil {
		file := x.unhashed[0]
		x.unhashed, done = x.unhashed[1:], done+file.Size
		sum, err := copyHashed(io.Discard, file)
		if err == nil {
			x.note(sum, file)
		} else {
			x.aside, unreadable = append(x.aside, file), append(unreadable, Skip{file.Where, err.Error()})
		}
		progress("Checking the export's files", done, total)
	}
	return unreadable, ctx.Err()
}

// copyHashed returns the SHA-256 of what it copied.
func copyHashed(w io.Writer, file walk.File) (string, error) {
	content, err := file.Open()
	if err != nil {
		return "", err
	}
	defer content.Close()
	digest := sha256.New()
	_, err = io.Copy(io.MultiWriter(w, digest), content)
	return hex.EncodeToString(digest.Sum(nil)), err
}
