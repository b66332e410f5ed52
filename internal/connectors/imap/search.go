package imap

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
)

// selection is the mailbox that a session has open.
type selection struct {
	mailbox           mailbox
	validity, nextUID uint32
	messages          int
}

func (s *session) examine(m mailbox) error {
	s.selected = selection{}
	err := s.do("EXAMINE", func(r reply) error {
		switch r.code {
		case "UIDVALIDITY":
			s.selected.validity = number(r.codeValue)
		case "UIDNEXT":
			s.selected.nextUID = number(r.codeValue)
		}
		return nil
	}, quote(m.wireName))
	if err == nil {
		s.selected.mailbox = m
	}
	return err
}

// search returns, in order, the UIDs of a set that exist. limit is not zero if
// the server may have covered only that many messages.
func (s *session) search(set string) (uids []uint32, limit uint32, err error) {
	err = s.do("UID SEARCH UID "+set, func(r reply) error {
		switch {
		case r.name == "SEARCH":
			for _, v := range r.values {
				uids = append(uids, number(v.text))
			}
		case r.name == "ESEARCH":
			if i := slices.IndexFunc(r.values, func(v value) bool { return v.is("ALL") }); i >= 0 && i+1 < len(r.values) {
				return appendSet(&uids, r.values[i+1].text)
			}
		case r.code == "MESSAGELIMIT":
			first, _, _ := strings.Cut(r.codeValue, " ")
			limit = max(number(first), 1)
		}
		return nil
	})
	if stated := s.messageLimit(); limit == 0 && stated > 0 && (err != nil || len(uids) >= int(stated)) {
		limit = stated
	}
	slices.Sort(uids)
	return slices.Compact(uids), limit, err
}

const maxSearchResults = 16 << 20

// appendSet expands the form in which an IMAP4rev2 server answers a search.
func appendSet(uids *[]uint32, set string) error {
	for part := range strings.SplitSeq(set, ",") {
		first, last, isRange := strings.Cut(part, ":")
		if !isRange {
			last = first
		}
		low, high := min(number(first), number(last)), max(number(first), number(last))
		if uint64(len(*uids))+uint64(high-low) > maxSearchResults {
			return &brokenError{errOversized}
		}
		for offset := range high - low + 1 {
			*uids = append(*uids, low+offset)
		}
	}
	return nil
}

// uidsAfter lists the open mailbox's messages above a UID.
func (s *session) uidsAfter(last uint32) ([]uint32, error) {
	if last == math.MaxUint32 || s.selected.messages == 0 {
		return nil, nil
	}
	return s.uidsBetween(last+1, math.MaxUint32)
}

// uidsBetween halves a range for as long as the server may have cut its answer short.
func (s *session) uidsBetween(low, high uint32) ([]uint32, error) {
	set := fmt.Sprintf("%d:%d", low, high)
	if high == math.MaxUint32 {
		set = fmt.Sprintf("%d:*", low)
	}
	uids, limit, err := s.search(set)
	refusal, refused := errors.AsType[*refusalError](err)
	tooWide := err == nil || refused && !s.ended && (refusal.code == "MESSAGELIMIT" || refusal.name == "BAD")
	if !tooWide || limit == 0 || high-low < limit {
		// "N:*" matches the newest message even when that is below N.
		return slices.DeleteFunc(uids, func(uid uint32) bool { return uid < low || uid > high }), err
	}
	if next := s.selected.nextUID; next > 0 {
		if high = min(high, next-1); high < low {
			return nil, nil
		}
	}
	middle := low + (high-low)/2
	if uids, err = s.uidsBetween(low, middle); err != nil || middle == high {
		return uids, err
	}
	upper, err := s.uidsBetween(middle+1, high)
	return append(uids, upper...), err
}

// stillThere keeps, in their order, the UIDs whose messages exist.
func (s *session) stillThere(uids []uint32) (kept []uint32, err error) {
	for batch := range slices.Chunk(uids, s.batchSize()) {
		found, _, err := s.search(uidSet(batch))
		if err != nil {
			return nil, err
		}
		for _, uid := range batch {
			if slices.Contains(found, uid) {
				kept = append(kept, uid)
			}
		}
	}
	return kept, nil
}
