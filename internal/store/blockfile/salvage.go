package blockfile

import (
	"cmp"
	"errors"
	"log/slog"
	"slices"
	"time"

	"pdpp/internal/store/boltfile"
)

// orphans are the intact blocks of a file whose pages are damaged, as a scan found them. They
// stand in wherever the tree misleads. Nothing frees a page that cannot be reached, so
// those that are needed stay where they were found.
type orphans struct {
	// blocks are in the order of their addresses.
	blocks []orphan
	// bridged holds, for each stretch of a bucket that damage hides and of which the
	// scan found every block, the address at which the bucket goes on.
	bridged map[Address]bool
	// complete means that the scan found every block of the file, and so bridges every stretch.
	complete bool
	// at is when the scan was made.
	at time.Time
}

// rescanAfter keeps each read of one damaged block from checking all the pages again.
const rescanAfter = time.Minute

type orphan struct {
	Address
	offset, size int64
}

func compareAddresses(a, b Address) int {
	return cmp.Or(cmp.Compare(a.Kind, b.Kind), cmp.Compare(a.Group, b.Group), cmp.Compare(a.Place, b.Place))
}

// first returns the first orphan of a kind from an address on.
func (o *orphans) first(from Address) (orphan, bool) {
	i, _ := slices.BinarySearchFunc(o.blocks, from, func(o orphan, a Address) int { return compareAddresses(o.Address, a) })
	if i == len(o.blocks) || o.blocks[i].Kind != from.Kind {
		return orphan{}, false
	}
	return o.blocks[i], true
}

// Seek returns the first block from an address on, which is valid until the
// next call. With damage, found is where to try again, and more says whether to.
func (v *View) Seek(from Address) (found Block, more bool, err error) {
	found, more, err = v.seekInTree(from)
	damaged := errors.Is(err, boltfile.ErrDamaged)
	if damaged {
		v.SalvageOnce()
	}
	cutOff := v.orphans.Load()
	if cutOff == nil || len(cutOff.blocks) == 0 || err != nil && !damaged {
		return found, more, err
	}
	if o, ok := cutOff.first(from); ok && (!more || compareAddresses(o.Address, found.Address) < 0 || !damaged && !v.intact(found)) {
		sealed, err := v.readOrphan(o)
		return Block{o.Address, sealed}, true, err
	}
	switch {
	case !damaged || !cutOff.complete && !cutOff.bridged[found.Address], more && compareAddresses(found.Address, from) <= 0:
		return found, more, err
	case more:
		return v.Seek(found.Address)
	}
	return found, false, nil
}

func (s Sealer) intact(b Block) bool {
	_, err := s.Key.Open(nil, b.Sealed, s.Bound(b.Address))
	return err == nil
}

// forgetOrphans follows a commit that has replaced or removed blocks.
func (f *File) forgetOrphans(puts []Block, removals []Address) {
	if found := f.orphans.Load(); found == nil || len(found.blocks) == 0 {
		return
	}
	f.salvaging.Lock()
	defer f.salvaging.Unlock()
	outdated := map[Address]bool{}
	for _, at := range removals {
		outdated[at] = true
	}
	for _, b := range puts {
		outdated[b.Address] = true
	}
	rest := *f.orphans.Load()
	rest.blocks = slices.DeleteFunc(slices.Clone(rest.blocks), func(o orphan) bool { return outdated[o.Address] })
	f.orphans.Store(&rest)
}

func (v *View) readOrphan(o orphan) ([]byte, error) {
	sealed := make([]byte, o.size)
	if _, err := v.bolt.OS.ReadAt(sealed, o.offset); err != nil {
		return nil, boltfile.ReadError(err)
	}
	return sealed, nil
}

// SalvageOnce scans the file for orphans, unless that has been done. It reports
// whether there are some that the caller has not tried yet.
func (v *View) SalvageOnce() bool {
	if v.salvaged {
		return false
	}
	v.salvaged = true
	v.salvaging.Lock()
	defer v.salvaging.Unlock()
	if found := v.orphans.Load(); found == nil || len(found.blocks) == 0 && time.Since(found.at) > rescanAfter {
		_ = v.salvage() // the damage then stands
	}
	found := v.orphans.Load()
	return found != nil && len(found.blocks) > 0
}

// SalvageIfDamaged comes before a walk that must miss nothing, since a bad key in a
// branch hides blocks without any error.
func (f *File) SalvageIfDamaged() error {
	for {
		err := f.View(func(v *View) error {
			f.salvaging.Lock()
			defer f.salvaging.Unlock()
			return v.salvage()
		})
		if !errors.Is(err, boltfile.ErrFreeListGone) {
			return err
		}
	}
}

// salvage replaces the generation's orphans. The caller holds salvaging.
func (v *View) salvage() error {
	found := &orphans{at: time.Now(), bridged: map[Address]bool{}}
	if err := v.bolt.CheckReach(v.tx); !errors.Is(err, boltfile.ErrDamaged) {
		v.orphans.Store(found)
		return err
	}
	incomplete := map[Address]bool{}
	allWhole := true
	allPages, err := v.bolt.ScanLeaves(v.tx, addressBytes, func(page []boltfile.Loose) error {
		var hidden []Address
		whole := true
		for i, loose := range page {
			o, intact := v.identify(loose)
			if !intact {
				whole, allWhole = false, false
				continue
			}
			found.blocks = append(found.blocks, o)
			if reached, _, err := v.seekInTree(o.Address); err != nil {
				hidden = append(hidden, reached.Address)
			}
			// A bad key in a branch may also fall between two neighbours, where the page shows that nothing lies.
			after := Address{Kind: o.Kind, Group: o.Group, Place: o.Place + 1}
			if reached, _, err := v.seekInTree(after); err != nil && i < len(page)-1 {
				hidden = append(hidden, reached.Address)
			}
		}
		for _, end := range hidden {
			incomplete[end] = incomplete[end] || !whole
			found.bridged[end] = !incomplete[end]
		}
		return nil
	})
	if err != nil {
		return err
	}
	found.complete = allPages && allWhole
	slices.SortFunc(found.blocks, func(a, b orphan) int { return compareAddresses(a.Address, b.Address) })
	slog.Warn("a page of a store is damaged, and its blocks were found by a scan", "connection_id", v.ID, "blocks", len(found.blocks))
	v.orphans.Store(found)
	return nil
}

// identify tells a block's kind by which address its seal holds for.
func (v *View) identify(loose boltfile.Loose) (o orphan, intact bool) {
	o = orphan{offset: loose.Offset, size: loose.Size}
	sealed, err := v.readOrphan(o)
	if err != nil || loose.Key == nil {
		return o, false
	}
	for kind := range Buckets {
		o.Address = kind.parse(loose.Key)
		if v.intact(Block{o.Address, sealed}) {
			return o, true
		}
	}
	return o, false
}
