package vault

import (
	"os"

	"pdpp/internal/store/boltfile"
	"pdpp/internal/store/keys"
)

// plain is the reader of a store that still has format 1.
type plain struct {
	lease
	at    place
	files *format1
}

func openPlain(at place, file *boltfile.File) (*contents, error) {
	files, err := openFormat1(at.id, at.dir, file)
	return &contents{reader: &plain{at: at, files: files}}, err
}

func (p *plain) summary() Summary                          { return p.files.counts }
func (p *plain) salvageIfDamaged() error                   { return nil }
func (p *plain) lost() bool                                { return p.files.file.Lost() }
func (p *plain) close()                                    { _ = p.files.file.Close() }
func (p *plain) check(bool) error                          { return p.files.file.Check() }
func (p *plain) doc(name string) ([]byte, error)           { return p.files.doc(name) }
func (p *plain) referrers(sum string) ([]RecordRef, error) { return p.files.referrers(sum) }

func (p *plain) sealing() keys.Sealing {
	return keys.Sealing{Plain: true, Migrating: exists(p.at.path(nextFile))}
}

func (p *plain) get(stream, key string) (Entry, bool, error) { return p.files.get(stream, key) }

func (p *plain) scan(stream string, within span, visit Visitor) error {
	return p.files.scan(stream, within, visit)
}

func (p *plain) snapshot() snapshot {
	return snapshot{Summary: p.files.counts, scanLog: p.files.scanLog}
}

func (p *plain) docs() (all []namedDoc, damaged bool, err error) {
	damaged, err = p.files.eachDoc(func(name string, content []byte) { all = append(all, namedDoc{name, content}) })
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

func (p *plain) openBlob(e Entry) (blobReader, error) {
	file, err := p.files.openBlob(e)
	if err != nil {
		return nil, err
	}
	return plainBlob{file, p.extend()}, nil
}
