package vault

import (
	"errors"

	"pdpp/internal/base/crashpoint"
	"pdpp/internal/base/squeeze"
	"pdpp/internal/store/boltfile"
)

// tighten compresses again the blocks that large writes left quick, of those that end
// within a span of a log. Their content stays the same. It comes just before the span is
// indexed, so that the search index fills the pages that it frees. Damage is left as it is.
func (g *generation) tighten(log uint32, span gap, stop func() error) error {
	const perCommit = 2 << 20
	var compressed, plain []byte
	for more := span.after < span.upTo; more; {
		if err := stop(); err != nil {
			return err
		}
		var tight []block
		size := 0
		more = false
		err := g.view(func(v *view) error {
			return v.each(address{logBlock, uint64(log), span.after + 1}, func(found block) (bool, error) {
				if found.group != uint64(log) || found.place > span.upTo {
					return false, nil
				}
				var err error
				if compressed, err = g.key.Open(compressed[:0], found.sealed, g.bound(found.address)); err == nil && squeeze.IsQuick(compressed) {
					if plain, err = squeeze.Expand(plain, compressed); err == nil {
						tight = append(tight, g.seal(found.address, plain))
					}
				}
				span.after, size = found.place, size+len(found.sealed)
				more = size >= perCommit
				return !more, nil
			})
		})
		if err == nil && len(tight) > 0 {
			err = g.store(tight, nil)
			crashpoint.At("tighten.after_commit")
		}
		if err != nil && !errors.Is(err, boltfile.ErrDamaged) {
			return err
		}
	}
	return nil
}
