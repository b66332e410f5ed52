package console

import (
	"crypto/rand"
	"errors"
	"io"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"pdpp/internal/base/spool"
	"pdpp/internal/core/connections"
	"pdpp/internal/domain/walk"
	"pdpp/internal/importer"
	"pdpp/internal/store/boltfile"
	"pdpp/pkg/api"
)

const (
	dropLifetime = 30 * time.Minute
	// maxDrops bounds the disk and memory that wait for a decision.
	maxDrops = 32
	// maxDropsOfSession keeps one visitor from taking all the places.
	maxDropsOfSession = 8
)

// drop is files that a visitor sent, from the look at them to the result of
// their import. They wait in a sealed file that has no name.
type drop struct {
	id, session string
	// into is the connection on whose page the files were dropped, if any.
	into string
	// reading is held by the one part that is reading the files.
	reading sync.Mutex

	mu      sync.Mutex
	content *spool.File
	survey  *importer.Survey
	// imports is not nil once the import has begun.
	imports []*partImport
	// used is when the drop was made, or its last part ended.
	used time.Time
}

// release frees the files. The survey's lists stay readable.
func (d *drop) release() {
	if d.content != nil {
		_, _ = d.survey.Close(), d.content.Close() // only read from
		d.content = nil
	}
}

func (d *drop) busy() bool {
	return slices.ContainsFunc(d.imports, func(im *partImport) bool { return !im.ended })
}

// drops holds every session's drops, oldest first. Its mu comes before a drop's.
type drops struct {
	mu   sync.Mutex
	held []*drop
}

func (all *drops) add(d *drop) error {
	all.mu.Lock()
	defer all.mu.Unlock()
	full := func() bool {
		own := slices.DeleteFunc(slices.Clone(all.held), func(other *drop) bool { return other.session != d.session })
		return len(all.held) >= maxDrops || len(own) >= maxDropsOfSession
	}
	// Only the visitor's own results make room, and never files that still wait.
	for _, earlier := range slices.Clone(all.held) {
		if earlier.session == d.session && full() {
			all.removeIf(earlier, func() bool { return earlier.imports != nil })
		}
	}
	if full() {
		return api.Errorf(api.CodeRateLimited, "Too many imports are waiting for a decision. Finish or cancel one, or try again in half an hour.").Next("pdppctl import PATH")
	}
	all.held, d.used = append(all.held, d), time.Now()
	time.AfterFunc(dropLifetime, func() { all.expire(d) })
	return nil
}

// removeIf removes a drop that is not being imported, if due says so. The caller holds mu.
func (all *drops) removeIf(d *drop, due func() bool) (removed bool) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.busy() || !due() {
		return false
	}
	d.release()
	all.held = slices.DeleteFunc(all.held, func(other *drop) bool { return other == d })
	return true
}

func (all *drops) remove(d *drop) {
	all.mu.Lock()
	defer all.mu.Unlock()
	all.removeIf(d, func() bool { return true })
}

func (all *drops) expire(d *drop) {
	all.mu.Lock()
	defer all.mu.Unlock()
	if !all.removeIf(d, func() bool { return time.Since(d.used) >= dropLifetime }) {
		time.AfterFunc(time.Minute, func() { all.expire(d) })
	}
}

// lockDrop returns the drop in the address, which the caller must unlock, or nil.
func (v *visit) lockDrop() *drop {
	all := &v.console.drops
	all.mu.Lock()
	at := slices.IndexFunc(all.held, func(d *drop) bool { return d.id == v.Param("drop_id") && d.session == v.dropKey() })
	if at < 0 {
		all.mu.Unlock()
		return nil
	}
	d := all.held[at]
	all.mu.Unlock()
	d.mu.Lock()
	if d.content == nil && d.imports == nil {
		d.mu.Unlock()
		return nil
	}
	return d
}

func (v *visit) dropKey() string { return v.Caller.OrgID + " " + v.sessionToken() }

// receiveDrop sets the files aside and looks through them.
func (v *visit) receiveDrop(files *fileParts) (_ *drop, err error) {
	// The system's temporary folder may be held in memory.
	dir := filepath.Dir(v.console.connections.Dir("any"))
	d := &drop{id: rand.Text(), session: v.dropKey(), into: v.form.Get("into"), survey: importer.NewSurvey(dir, walk.Bounds{})}
	if d.content, err = spool.New(dir); err != nil {
		return nil, boltfile.WriteError(err)
	}
	defer func() {
		if err != nil {
			d.release()
		}
	}()
	type extent struct {
		name        string
		start, size int64
	}
	var received []extent
	for {
		name, content, err := files.next()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, err
		} else if len(received) == connections.MaxUploadFiles {
			return nil, api.Errorf(api.CodeTooLarge, "More than %d files were sent.", connections.MaxUploadFiles).Next("Send a zip of them instead.")
		}
		file := extent{name: name, start: d.content.Size()}
		if file.size, err = io.Copy(d.content, content); err != nil {
			return nil, boltfile.WriteError(err)
		}
		received = append(received, file)
	}
	for _, file := range received {
		if err := d.survey.AddContent(v.Context(), file.name, io.NewSectionReader(d.content, file.start, file.size)); err != nil {
			return nil, err
		}
	}
	if err := d.survey.Finish(); err != nil {
		return nil, err
	}
	return d, v.console.drops.add(d)
}
