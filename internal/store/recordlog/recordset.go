package recordlog

import (
	"encoding/binary"
	"slices"

	"pdpp/internal/base/squeeze"
)

// RecordSet names exact versions of a store's records by their sequence numbers, which say nothing of their content.
type RecordSet struct {
	// Version is the store's when they were chosen.
	Version uint64             `json:"version"`
	Streams map[string]SeqList `json:"streams"`
}

// SeqList is ascending sequence numbers, as the compressed differences between them.
type SeqList []byte

// NewSeqList sorts seqs.
func NewSeqList(seqs []uint64) SeqList {
	slices.Sort(seqs)
	var steps []byte
	var last uint64
	for _, seq := range seqs {
		if seq > last {
			steps, last = binary.AppendUvarint(steps, seq-last), seq
		}
	}
	return squeeze.Compress(nil, steps)
}

// Seqs returns the numbers.
func (l SeqList) Seqs() (seqs []uint64, err error) {
	steps, err := squeeze.Expand(nil, l)
	var last uint64
	for len(steps) > 0 {
		step, size := binary.Uvarint(steps)
		if size <= 0 {
			break
		}
		last, steps = last+step, steps[size:]
		seqs = append(seqs, last)
	}
	return seqs, err
}
