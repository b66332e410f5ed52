package vault

import (
	"os"

	"pdpp/internal/store/boltfile"
	"pdpp/internal/store/format1"
	"pdpp/internal/store/keys"
	"pdpp/internal/store/packfile"
	"pdpp/internal/store/recordlog"
)

// plain is the reader of a store that still has format 1.
type plain struct {
	lease
	at    place
	files *format1.Store
}

func openPlain(at place, file *boltfile.File) (*contents, error) {
	files, err := format1.Open(at.id, at.dir, file)
	return &contents{reader: &plain{at: at, files: files}}, err
}

func (p *plain) summary() recordlog.Summary                          { return p.files.Counts }
func (p *plain) salvageIfDamaged() error                             { return nil }
func (p *plain) lost() bool                                          { return p.files.File.Lost() }
func (p *plain) close()                                              { _ = p.files.File.Close() }
func (p *plain) check(bool) error                                    { return p.files.File.Check() }
func (p *plain) doc(name string) ([]byte, error)                     { return p.files.Doc(name) }
func (p *plain) referrers(sum string) ([]recordlog.RecordRef, error) { return p.files.Referrers(sum) }

func (p *plain) sealing() keys.Sealing {
	return keys.Sealing{Plain: true, Migrating: exists(p.at.path(nextFile))}
}

func (p *plain) get(stream, key string) (recordlog.Entry, bool, error) {
	return p.files.Get(stream, key)
}

func (p *plain) scan(stream string, within recordlog.Span, visit recordlog.Visitor) error {
	return p.files.Scan(stream, within, visit)
}

func (p *plain) snapshot() snapshot {
	return snapshot{Summary: p.files.Counts, scanLog: p.files.ScanLog}
}

func (p *plain) docs() (all []namedDoc, damaged bool, err error) {
	damaged, err = p.files.EachDoc(func(name string, content []byte) { all = append(all, namedDoc{name, content}) })
	return all, damaged, err
}

// plainBlob keeps its file from being overwritten by a migration while it is read.
type plainBlob struct {
	*os.File
	release func()
}

func (b plainBlob) Close() error {
	b.release()
	return b.File.Close()
}

func (p *plain) content(e recordlog.Entry) (packfile.Content, error) {
	file, err := p.files.OpenBlob(e)
	if err != nil {
		return packfile.Content{}, err
	}
	return packfile.Content{BlobReader: plainBlob{file, p.extend()}, Size: packfile.RowOf(e).Size}, nil
}
