package backupdir

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"io"
	"maps"
	"path/filepath"
	"slices"

	"pdpp/internal/domain/keyring"
	"pdpp/internal/store/packfile"
)

// Fault is a damaged file, with the snapshots that cannot be restored whole because of it.
type Fault struct {
	*Damage
	Costs []Name
}

// Check authenticates all that any snapshot needs, each extent once, and compares every data
// file with its checksum. It returns the faults in the order of their files, and the bytes read.
func (f *Folder) Check(ctx context.Context, ring *keyring.Ring, names []Name) (faults []Fault, size int64, err error) {
	c := &checker{ctx: ctx, folder: f, extents: map[extentID]*Damage{}, trees: map[string][]*Damage{}}
	byFile := map[string]Fault{}
	for _, name := range names {
		read, _ := regularSize(filepath.Join(f.path, name.File())) // reading it reports what is wrong
		size += read
		for _, damage := range c.snapshot(name, ring) {
			fault := byFile[damage.File]
			if !slices.Contains(fault.Costs, name) {
				byFile[damage.File] = Fault{damage, append(fault.Costs, name)}
			}
		}
	}
	files, err := f.list(dataDir)
	for _, file := range files {
		if ctx.Err() != nil || !dataName().MatchString(file) {
			continue
		}
		read, err := f.checkSum(file)
		size += read
		if damage, damaged := errors.AsType[*Damage](err); damaged && byFile[damage.File].Damage == nil {
			byFile[damage.File] = Fault{Damage: damage}
		}
	}
	for _, file := range slices.Sorted(maps.Keys(byFile)) {
		faults = append(faults, byFile[file])
	}
	return faults, size, cmp.Or(ctx.Err(), err)
}

// checker remembers its verdicts, since snapshots share most of what they hold.
type checker struct {
	ctx     context.Context
	folder  *Folder
	extents map[extentID]*Damage
	// trees is keyed by root.
	trees map[string][]*Damage
}

// note adds an error's damage to a list that has each file once.
func note(found []*Damage, err error) []*Damage {
	damage, damaged := errors.AsType[*Damage](err)
	if !damaged || slices.ContainsFunc(found, func(d *Damage) bool { return d.File == damage.File }) {
		return found
	}
	return append(found, damage)
}

func (c *checker) snapshot(name Name, ring *keyring.Ring) (found []*Damage) {
	snapshot, err := c.folder.Read(name, ring)
	if err != nil {
		return note(nil, err)
	}
	for _, part := range snapshot.Parts {
		// This also finds the files that only a damaged list would lead to.
		for file, use := range part.Uses {
			found = note(found, c.folder.reaches(packfile.Extent{File: file, Offset: use.End}))
		}
		entries, err := c.folder.Entries(snapshot, part)
		found = note(found, err)
		for _, entry := range entries {
			for _, damage := range c.entry(snapshot, entry) {
				found = note(found, damage)
			}
		}
	}
	return found
}

func (c *checker) entry(snapshot *Snapshot, entry Entry) []*Damage {
	found, known := c.trees[string(entry.Content.Root)]
	if known {
		return found
	}
	check := func(at packfile.Extent) error {
		if damage := c.extent(at); damage != nil {
			found = note(found, damage)
		}
		return c.ctx.Err()
	}
	left := entry.Content.Size
	err := c.folder.walk(entry.Content, func(r ref, isList bool) error {
		if isList {
			return nil
		} else if left--; left < 0 {
			return errBadTree
		}
		return check(r.at)
	})
	err = cmp.Or(err, c.folder.eachKept(entry, check))
	found = note(found, snapshot.Blame(err))
	c.trees[string(entry.Content.Root)] = found
	return found
}

func (c *checker) extent(at packfile.Extent) *Damage {
	// An extent that was copied again has its key in two places.
	sum := sha256.Sum256(at.AppendTo(nil))
	id := extentID(sum[:])
	damage, known := c.extents[id]
	if known {
		return damage
	}
	if err := c.folder.reaches(at); err != nil {
		damage, _ = errors.AsType[*Damage](err)
	} else if err := c.folder.packs.CopySealed(io.Discard, at); err != nil {
		damage = damagedData(at.File, err)
	}
	c.extents[id] = damage
	return damage
}
