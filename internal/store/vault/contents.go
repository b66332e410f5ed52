package vault

import (
	"sync"

	"pdpp/internal/store/keys"
	"pdpp/internal/store/packfile"
	"pdpp/internal/store/recordlog"
)

// contents is what a store holds. It can always be read, and is written through gen.
type contents struct {
	reader
	// gen is nil while the store has format 1.
	gen *generation
}

func (g *generation) contents() *contents { return &contents{g, g} }

// reader is a generation, or the files of format 1.
type reader interface {
	summary() recordlog.Summary
	sealing() keys.Sealing
	salvageIfDamaged() error
	get(stream, key string) (recordlog.Entry, bool, error)
	scan(stream string, within recordlog.Span, visit recordlog.Visitor) error
	snapshot() snapshot
	doc(name string) ([]byte, error)
	// docs leaves out those that are damaged, and says if there were any.
	docs() (all []namedDoc, damaged bool, err error)
	// content opens a blob as it is stored.
	content(recordlog.Entry) (packfile.Content, error)
	referrers(sum string) ([]recordlog.RecordRef, error)
	// check finds the damage that reading the logs would not.
	check(whole bool) error
	// lost reports whether the file should be closed and opened again.
	lost() bool
	close()

	borrow() bool
	giveBack()
	awaitBorrowers()
}

// lease counts the users of contents, so that a rewrite destroys them only afterwards.
type lease struct {
	inUse sync.RWMutex
	// extended counts the uses that outlast their borrower's.
	extended sync.WaitGroup
}

func (l *lease) borrow() bool { return l.inUse.TryRLock() }

func (l *lease) giveBack() { l.inUse.RUnlock() }

// extend, called by a borrower, keeps the contents until its result is called.
func (l *lease) extend() func() {
	l.extended.Add(1)
	return sync.OnceFunc(l.extended.Done)
}

func (l *lease) awaitBorrowers() {
	l.inUse.Lock() //nolint:staticcheck // held for good: it turns late borrowers to the new contents
	l.extended.Wait()
}
