package vault

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"errors"
	"io"
	"slices"

	"pdpp/internal/store/blockfile"
	"pdpp/internal/store/boltfile"
)

// Doc names a JSON document in a store: settings, a sealed credential,
// checkpoints, a run's messages. The package that declares one owns its shape.
type Doc[T any] string

// RawDoc names a document that is kept as given. It may be too large to copy.
type RawDoc string

// Docs is a set of changes to documents that commit together.
type Docs []DocChange

// DocChange sets or removes one document.
type DocChange struct {
	name string
	// content is nil for a removal.
	content func() (io.Reader, error)
}

// Set returns the change that stores value.
func (d Doc[T]) Set(value T) DocChange {
	return DocChange{string(d), func() (io.Reader, error) {
		raw, err := json.Marshal(&value)
		return bytes.NewReader(raw), err
	}}
}

// Set returns the change that stores what content gives. That must not block.
func (d RawDoc) Set(content io.Reader) DocChange {
	return DocChange{string(d), func() (io.Reader, error) { return content, nil }}
}

// Remove returns the change that removes the document.
func (d Doc[T]) Remove() DocChange { return DocChange{name: string(d)} }

// Remove returns the change that removes the document.
func (d RawDoc) Remove() DocChange { return DocChange{name: string(d)} }

const errDocs = boltfile.Damage("its settings, checkpoints or run messages are damaged")

// Get returns the document, or T's zero value if there is none.
func (d Doc[T]) Get(s *Store) (value T, err error) {
	raw, err := RawDoc(d).Get(s)
	if err == nil && raw != nil && json.Unmarshal(raw, &value) != nil {
		err = s.coded(errDocs)
	}
	return value, err
}

// Get returns the document, or nil if there is none.
func (d RawDoc) Get(s *Store) (raw []byte, err error) {
	err = s.read(func(c *contents) (err error) {
		raw, err = c.doc(string(d))
		return err
	})
	return raw, err
}

// DocNames lists the documents that can be read.
func (s *Store) DocNames() (names []string, err error) {
	err = s.read(func(c *contents) error {
		all, _, err := c.docs()
		for _, doc := range all {
			names = append(names, doc.name)
		}
		return err
	})
	return names, err
}

// Save commits the changes durably, and first any blobs that are staged.
func (s *Store) Save(changes ...DocChange) error {
	return s.writing(func(g *generation) error {
		if err := g.commitStaged(); err != nil {
			return err
		}
		return g.saveDocs(changes)
	})
}

// A document is a block with its name, its size and the start of its content,
// and as many more blocks as the rest takes.
const (
	docStartBytes = 16 << 10
	docPartBytes  = 256 << 10
)

func docAddress(s blockfile.Sealer, name string, part uint64) blockfile.Address {
	return blockfile.Address{Kind: blockfile.Doc, Group: s.Key.Number(name), Place: part}
}

func (changes Docs) blocks(with blockfile.Sealer) (blocks []blockfile.Block, err error) {
	for _, change := range changes {
		if change.content == nil {
			continue
		}
		content, err := change.content()
		if err != nil {
			return nil, err
		}
		start, err := io.ReadAll(io.LimitReader(content, docStartBytes))
		size, part := int64(len(start)), new(bytes.Buffer)
		for number, n := uint64(1), size; err == nil && n > 0; number++ {
			part.Reset()
			if n, err = part.ReadFrom(io.LimitReader(content, docPartBytes)); n > 0 {
				blocks, size = append(blocks, with.Seal(docAddress(with, change.name, number), part.Bytes())), size+n
			}
		}
		if err != nil {
			return nil, err
		}
		head := binary.AppendUvarint(blockfile.AppendString(nil, change.name), uint64(size))
		blocks = append(blocks, with.Seal(docAddress(with, change.name, 0), append(head, start...)))
	}
	return blocks, nil
}

func (g *generation) saveDocs(changes Docs) error {
	blocks, err := changes.blocks(g.Sealer)
	if err != nil {
		return err
	}
	var removals []blockfile.Address
	err = g.view(func(v *view) (err error) {
		for _, change := range changes {
			first := docAddress(g.Sealer, change.name, 0)
			err = errors.Join(err, v.tx.Each(first, func(found blockfile.Block) (bool, error) {
				if found.Group == first.Group {
					removals = append(removals, found.Address)
				}
				return found.Group == first.Group, nil
			}))
		}
		return err
	})
	if err != nil {
		return err
	}
	return g.file.Commit(blocks, removals)
}

// readDoc reads the document whose first block has been found.
func (v *view) readDoc(first blockfile.Block) (name string, content []byte, err error) {
	plain, err := v.Open(first.Address, first.Sealed, nil)
	d := blockfile.Decoder{Rest: plain}
	name, size := d.Text(), d.Number()
	if err != nil || d.Bad || first.Place != 0 {
		return "", nil, errDocs
	}
	content = append(make([]byte, 0, size), d.Rest...)
	for number := uint64(1); uint64(len(content)) < size; number++ {
		if plain, err = v.tx.Read(blockfile.Address{Kind: blockfile.Doc, Group: first.Group, Place: number}, plain); errors.Is(err, boltfile.ErrDamaged) {
			return name, nil, errDocs
		} else if err != nil {
			return name, nil, err
		}
		content = append(content, plain...)
	}
	return name, content, nil
}

func (g *generation) doc(name string) (content []byte, err error) {
	at := docAddress(g.Sealer, name, 0)
	err = g.view(func(v *view) error {
		first, found, err := v.tx.Seek(at)
		if err == nil && found && first.Group == at.Group {
			_, content, err = v.readDoc(first)
		}
		return err
	})
	return content, err
}

type namedDoc struct {
	name    string
	content []byte
}

func (g *generation) docs() (all []namedDoc, damaged bool, err error) {
	err = g.view(func(v *view) error {
		for from := (blockfile.Address{Kind: blockfile.Doc}); ; {
			first, more, err := v.tx.Seek(from)
			next := first.Address
			if err == nil && more {
				var doc namedDoc
				if doc.name, doc.content, err = v.readDoc(first); err == nil {
					all = append(all, doc)
				}
				next = blockfile.Address{Kind: blockfile.Doc, Group: first.Group + 1, Place: 0}
			}
			if errors.Is(err, boltfile.ErrDamaged) {
				damaged, err = true, nil
			}
			if err != nil || !more || bytes.Compare(next.Bytes(), from.Bytes()) <= 0 {
				return err
			}
			from = next
		}
	})
	if list := g.now.Load().blocked; list != nil {
		all = slices.DeleteFunc(all, func(doc namedDoc) bool { return doc.name == string(blockedDoc) })
		all = append(all, namedDoc{string(blockedDoc), list})
	}
	return all, damaged, err
}
