package console

import (
	"crypto/rand"
	"errors"
	"io"
	"path/filepath"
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
)

// drop is files that a visitor sent, from the look at them to the result of
// their import. They wait in a sealed file that has no name.
type drop struct {
	id, session string

	mu      sync.Mutex
	content *spool.File
	survey  *importer.Survey
	// outcomes is not nil once the import has begun.
	outcomes []importOutcome
}

// release frees the files. The survey's lists stay readable.
func (d *drop) release() {
	if d.content != nil {
		_, _ = d.survey.Close(), d.content.Close() // only read from
		d.content = nil
	}
}

// drops holds at most one drop for each session.
type drops struct {
	mu        sync.Mutex
	bySession map[string]*drop
}

func (all *drops) add(d *drop) error {
	all.mu.Lock()
	defer all.mu.Unlock()
	earlier := all.bySession[d.session]
	if earlier == nil && len(all.bySession) >= maxDrops {
		return api.Errorf(api.CodeRateLimited, "Too many imports are waiting for a decision. Try again in half an hour.").Next("pdppctl import PATH")
	}
	if earlier != nil {
		go all.remove(earlier) // it may be in the middle of its import
	}
	if all.bySession == nil {
		all.bySession = map[string]*drop{}
	}
	all.bySession[d.session] = d
	time.AfterFunc(dropLifetime, func() { all.remove(d) })
	return nil
}

func (all *drops) remove(d *drop) {
	d.mu.Lock()
	d.release()
	d.mu.Unlock()
	all.mu.Lock()
	defer all.mu.Unlock()
	if all.bySession[d.session] == d {
		delete(all.bySession, d.session)
	}
}

// lockDrop returns the drop in the address, which the caller must unlock.
func (v *visit) lockDrop() (*drop, error) {
	all := &v.console.drops
	all.mu.Lock()
	d := all.bySession[v.dropKey()]
	all.mu.Unlock()
	if d != nil && d.id == v.Param("drop_id") {
		d.mu.Lock()
		if d.content != nil || d.outcomes != nil {
			return d, nil
		}
		d.mu.Unlock()
	}
	return nil, api.Errorf(api.CodeNotFound, "Those files are no longer held. Drop them on the list of connections again.")
}

func (v *visit) dropKey() string { return v.Caller.OrgID + " " + v.sessionToken() }

// receiveDrop sets the files aside and looks through them.
func (v *visit) receiveDrop(files *fileParts) (_ *drop, err error) {
	// The system's temporary folder may be held in memory.
	dir := filepath.Dir(v.console.connections.Dir("any"))
	d := &drop{id: rand.Text(), session: v.dropKey(), survey: importer.NewSurvey(dir, walk.Bounds{})}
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
