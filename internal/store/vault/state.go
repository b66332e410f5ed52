package vault

import (
	"bytes"
	"encoding/json"
	"errors"
	"maps"
	"slices"

	"pdpp/internal/store/blockfile"
	"pdpp/internal/store/boltfile"
	"pdpp/internal/store/keyindex"
	"pdpp/internal/store/packfile"
	"pdpp/internal/store/recordlog"
)

// manifest says what a generation holds. It commits with every change.
type manifest struct {
	Summary recordlog.Summary `json:"summary"`
	// Logs is keyed by stream, or blobLog.
	Logs        map[string]recordlog.Info `json:"logs"`
	KeySegments []keyindex.Segment        `json:"runs"`
	// Search is keyed by stream.
	Search map[string]searchIndex `json:"search,omitempty"`
	// LastID is the last number given to a segment of either index.
	LastID uint64 `json:"last_id"`
	// LastBlob is the number of blobs that were ever listed.
	LastBlob uint64 `json:"last_blob"`
	// Packs is keyed by the file's name, and OldPacks has the lengths of those of format 2.
	Packs    map[string]packfile.Use `json:"pack_files,omitempty"`
	OldPacks []int64                 `json:"packs,omitempty"`
	// DeadChunks lists the chunks of the dead set.
	DeadChunks []uint64 `json:"dead_chunks"`
	// DeadBytes is the size of the records and blobs that were replaced or removed.
	DeadBytes int64 `json:"dead_bytes"`
	// Unpurged counts the records that an owner removed, whose bytes are still here.
	Unpurged int64 `json:"forgotten"`
}

// state is a generation at one commit. It never changes once published.
type state struct {
	manifest
	dead recordlog.SeqSet
	// changed holds the chunks of dead that this state does not share with the one before.
	changed map[uint64]bool
	// unsaved holds those of an expunction that was published without a commit.
	unsaved map[uint64]bool
	// blocked is nil until the list changes.
	blocked        Blocklist
	blockedUnsaved bool
}

// successor returns a copy for a writer to change and commit.
func (s *state) successor() *state {
	next := &state{manifest: s.manifest, dead: maps.Clone(s.dead), changed: map[uint64]bool{}}
	next.Summary.Streams, next.Logs = maps.Clone(s.Summary.Streams), maps.Clone(s.Logs)
	next.KeySegments, next.Packs = slices.Clone(s.KeySegments), map[string]packfile.Use{}
	maps.Copy(next.Packs, s.Packs)
	next.unsaved, next.blocked, next.blockedUnsaved = map[uint64]bool{}, s.blocked, s.blockedUnsaved
	maps.Copy(next.unsaved, s.unsaved)
	return next
}

// needsCommit reports whether the state differs from the file in more than its manifest.
func (s *state) needsCommit() bool { return len(s.changed)+len(s.unsaved) > 0 || s.blockedUnsaved }

func (s *state) streamOf(number uint32) string {
	for stream, log := range s.Logs {
		if log.Number == number {
			return stream
		}
	}
	return recordlog.BlobLog
}

func (s *state) kill(seq uint64) {
	number := seq / recordlog.ChunkSeqs
	if shared := s.dead[number]; shared != nil && !s.changed[number] {
		s.dead[number] = new(*shared)
	}
	s.changed[number] = true
	s.dead.Add(seq)
}

// stateCopies is how often each block of state is written, since one bad byte
// in a single copy would cost the whole store.
const stateCopies = 2

// blocks returns what committing the state must write.
func (s *state) blocks(with blockfile.Sealer) (blocks []blockfile.Block) {
	add := func(group uint64, plain []byte) {
		for place := range uint64(stateCopies) {
			blocks = append(blocks, with.Seal(blockfile.Address{Kind: blockfile.State, Group: group, Place: place}, plain))
		}
	}
	s.DeadChunks = slices.Sorted(maps.Keys(s.dead))
	text, _ := json.Marshal(s.manifest) // numbers, strings and times of this era
	add(0, text)
	for number := range s.changed {
		add(1+number, s.dead[number][:])
	}
	for number := range s.unsaved {
		if !s.changed[number] {
			add(1+number, s.dead[number][:])
		}
	}
	if s.blockedUnsaved {
		list, _ := Docs{blockedDoc.Set(bytes.NewReader(s.blocked))}.blocks(with) // nothing in memory fails to read
		blocks = append(blocks, list...)
	}
	return blocks
}

const errState = boltfile.Damage("its list of contents is damaged")

func readState(v *blockfile.View) (*state, error) {
	read := func(group uint64) (plain []byte, err error) {
		for place := range uint64(stateCopies) {
			if plain, err = v.Read(blockfile.Address{Kind: blockfile.State, Group: group, Place: place}, nil); !errors.Is(err, boltfile.ErrDamaged) {
				return plain, err
			}
		}
		return nil, errState
	}
	s := &state{dead: recordlog.SeqSet{}}
	text, err := read(0)
	if err != nil {
		return nil, err
	}
	if json.Unmarshal(text, &s.manifest) != nil || s.Logs == nil || s.Summary.Streams == nil {
		return nil, errState
	}
	for _, number := range s.DeadChunks {
		chunk, err := read(1 + number)
		if err != nil {
			return nil, err
		}
		s.dead[number] = new(recordlog.SeqChunk)
		copy(s.dead[number][:], chunk)
	}
	return s, nil
}
