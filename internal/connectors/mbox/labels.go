package mbox

import (
	"encoding/json"
	"hash/maphash"
	"slices"
	"strings"
)

// labelBook remembers each message's labels, since a message that lies in two
// folders is one record with the labels of both. It takes about 20 bytes a message.
type labelBook struct {
	seed      maphash.Seed
	byMessage map[uint64]uint32
	// sets holds each distinct list once, and numbers finds it again.
	sets    [][]string
	numbers map[string]uint32
}

func newLabelBook() *labelBook {
	return &labelBook{seed: maphash.MakeSeed(), byMessage: map[uint64]uint32{}, numbers: map[string]uint32{}}
}

// merge returns the labels that the message had so far, and then its new ones.
func (b *labelBook) merge(id string, labels []string) []string {
	message := maphash.String(b.seed, id)
	if number, ok := b.byMessage[message]; ok {
		earlier := b.sets[number]
		labels = slices.Concat(earlier, slices.DeleteFunc(labels, func(label string) bool { return slices.Contains(earlier, label) }))
	}
	if len(labels) == 0 {
		return labels
	}
	key := strings.Join(labels, "\x00")
	number, ok := b.numbers[key]
	if !ok {
		number = uint32(len(b.sets))
		b.numbers[key], b.sets = number, append(b.sets, strings.Split(key, "\x00"))
	}
	b.byMessage[message] = number
	return labels
}

func (b *labelBook) addStored(id string, data json.RawMessage) error {
	var stored struct {
		Labels []string `json:"labels"`
	}
	if json.Unmarshal(data, &stored) == nil { // an ingested record may have any shape
		b.merge(id, stored.Labels)
	}
	return nil
}
