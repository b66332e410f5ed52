package supervisor

import "encoding/json"

// StoredPage is some of the records that a connection holds.
type StoredPage struct {
	Records []StoredRecord `json:"records"`
	// Next is empty on the last page.
	Next string `json:"next,omitempty"`
}

// StoredRecord is one record of a [StoredPage].
type StoredRecord struct {
	Key  string          `json:"key"`
	Data json.RawMessage `json:"data"`
}

type storedRequest struct {
	Stream string `json:"stream"`
	After  string `json:"after"`
}

func (s *session) onStoredRequest(m storedRequest) error {
	if s.spec.Stored == nil || !s.ledger.declares(m.Stream) {
		return violationf("asked on line %d for the stored records of a stream that it does not declare", s.lineNumber)
	}
	page, err := s.spec.Stored(m.Stream, m.After)
	if err != nil {
		return err
	}
	return s.send(struct {
		Type string `json:"type"`
		StoredPage
	}{"STORED_RECORDS_RESPONSE", page})
}
