package vault

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"slices"
	"strings"

	"pdpp/internal/store/keyindex"
	"pdpp/internal/store/packfile"
	"pdpp/internal/store/recordlog"
)

// blobSum is a blob's SHA-256. An erasure can let go of a million, so they are not kept as text.
type blobSum [sha256.Size]byte

func parseSum(text string) (sum blobSum) {
	_, _ = hex.Decode(sum[:], []byte(text[:min(len(text), 2*len(sum))])) // what is no sum matches no blob
	return sum
}

func (s blobSum) String() string { return hex.EncodeToString(s[:]) }

func compareSums(a, b blobSum) int { return bytes.Compare(a[:], b[:]) }

func appendSums(to []blobSum, texts []string) []blobSum {
	for _, text := range texts {
		to = append(to, parseSum(text))
	}
	return to
}

// suitsScan reports whether reading all that the store has of its blobs beats looking up so many of them.
func (v *view) suitsScan(blobs int) bool {
	const rowsPerLookup = 200
	return int64(blobs)*rowsPerLookup >= v.Summary.AllBlobs()
}

// scanRows visits the live rows of the blobs, which are sorted. It stops short at damage.
func (v *view) scanRows(sums []blobSum, dead recordlog.SeqSet, visit func(i int, e recordlog.Entry)) (whole bool, err error) {
	log := v.Logs[recordlog.BlobLog]
	if log.Last == 0 {
		return true, nil
	}
	gap, err := v.entries.Walk(log, 0, dead, func(e recordlog.Entry) bool {
		if i, found := slices.BinarySearchFunc(sums, parseSum(e.Key), compareSums); found {
			visit(i, e)
		}
		return true
	})
	return gap == nil, err
}

// dropUnheld removes those of the blobs that have no record and wait for none, and then the parts that only they held.
func (s *Store) dropUnheld(b *batch, sums []blobSum) (err error) {
	for len(sums) > 0 && err == nil {
		slices.SortFunc(sums, compareSums)
		sums = slices.DeleteFunc(slices.Compact(sums), func(sum blobSum) bool {
			return s.holds.releaseIfWaiting(sum.String()) || slices.Contains(b.parts, sum.String())
		})
		if sums, err = b.unmentioned(sums); err != nil {
			return err
		}
		var parts []blobSum
		err = b.eachRow(sums, func(row *recordlog.Entry) {
			if s.holds.wasRefused(row.Key) {
				b.next.Unpurged++
			}
			parts = appendSums(parts, recordlog.MentionedBlobs(row.Data))
			b.next.Summary.Version++
			b.dropBlob(row, keyindex.HashKey(b.log(recordlog.BlobLog), row.Key))
		})
		sums = parts
	}
	return err
}

// unmentioned keeps those of the sorted blobs that nothing which the batch leaves mentions.
func (b *batch) unmentioned(sums []blobSum) (rest []blobSum, err error) {
	mentioned := make([]bool, len(sums))
	note := func(it keyindex.Item) error {
		start := keyindex.Referenced(it)
		i, _ := slices.BinarySearchFunc(sums, start, func(sum blobSum, start []byte) int { return bytes.Compare(sum[:len(start)], start) })
		for ; i < len(sums) && bytes.HasPrefix(sums[i][:], start); i++ {
			mentioned[i] = mentioned[i] || !b.next.dead.Has(it.Seq)
		}
		return nil
	}
	if len(sums) > 0 && b.view.suitsScan(len(sums)) {
		err = b.view.itemsUnder(keyindex.AllReferences(), note)
	} else {
		for i := 0; err == nil && i < len(sums); i++ {
			err = b.view.references(sums[i].String(), note)
		}
	}
	rest = sums[:0]
	for i, sum := range sums {
		if !mentioned[i] {
			rest = append(rest, sum)
		}
	}
	return rest, err
}

// eachRow visits the rows that the batch leaves of the sorted blobs. visit ends each.
func (b *batch) eachRow(sums []blobSum, visit func(*recordlog.Entry)) error {
	// A scan knows neither the batch's own rows nor the damaged ones.
	if len(sums) > 0 && len(b.entries) == 0 && b.view.suitsScan(len(sums)) {
		whole, err := b.view.scanRows(sums, b.next.dead, func(_ int, e recordlog.Entry) { visit(&e) })
		if whole || err != nil {
			return err
		}
	}
	for _, sum := range sums {
		row, _, err := b.current(recordlog.BlobLog, sum.String())
		if err != nil {
			return err
		}
		if row != nil {
			visit(row)
		}
	}
	return nil
}

// ReleaseOrphans drops the blobs that only replaced and removed records mention, as a
// crash or an earlier release leaves them. It reads all the logs.
func (s *Store) ReleaseOrphans() error {
	var orphaned []string
	err := s.read(func(c *contents) (err error) {
		if g := c.gen; g != nil {
			orphaned, err = g.blobsOfTheDead()
		}
		return err
	})
	if err != nil || len(orphaned) == 0 {
		return err
	}
	s.holds.release(orphaned)
	return s.dropReleased()
}

// blobsOfTheDead returns the blobs that a dead entry mentions and that were not uploaded after
// it. With damage it returns none, since a record that cannot be read may need any of them.
func (g *generation) blobsOfTheDead() (orphaned []string, err error) {
	now := g.now.Load()
	if now.Summary.AllBlobs() == 0 || len(now.dead) == 0 {
		return nil, nil
	}
	sums, lastMention, err := g.mentionsOfTheDead(now)
	if err != nil || len(sums) == 0 {
		return nil, err
	}
	err = g.viewAt(now, func(v *view) error {
		_, err := v.scanRows(sums, now.dead, func(i int, e recordlog.Entry) {
			if !e.Lost && packfile.RowOf(e).Version < lastMention[i] {
				orphaned = append(orphaned, strings.Clone(e.Key))
			}
		})
		return err
	})
	return orphaned, err
}

// mentionsOfTheDead returns in order the blobs that dead entries mention, and the last such entry of each.
func (g *generation) mentionsOfTheDead(now *state) (sums []blobSum, last []uint64, err error) {
	type mention struct {
		sum blobSum
		seq uint64
	}
	var mentions []mention
	withDead, damaged := &state{manifest: now.manifest}, false
	visit := func(e recordlog.Entry) bool {
		if !now.dead.Has(e.Seq) {
			damaged = damaged || e.Lost
			return true
		}
		for _, sum := range recordlog.MentionedBlobs(e.Data) {
			mentions = append(mentions, mention{parseSum(sum), e.Seq})
		}
		return true
	}
	atGap := func(recordlog.Gap) (bool, error) {
		damaged = true
		return false, nil
	}
	for stream := range now.Summary.Streams {
		if err := g.walkPastGaps(withDead, stream, 0, visit, atGap); err != nil || damaged {
			return nil, nil, err
		}
	}
	slices.SortFunc(mentions, func(a, b mention) int { return cmp.Or(compareSums(a.sum, b.sum), cmp.Compare(b.seq, a.seq)) })
	mentions = slices.CompactFunc(mentions, func(a, b mention) bool { return a.sum == b.sum })
	sums, last = make([]blobSum, len(mentions)), make([]uint64, len(mentions))
	for i, m := range mentions {
		sums[i], last[i] = m.sum, m.seq
	}
	return sums, last, nil
}
