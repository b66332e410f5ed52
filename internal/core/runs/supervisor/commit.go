package supervisor

// commitEarly saves a cursor before the run has ended, unless it would pass an
// item that is neither stored nor on the saved list of gaps. The cursor then
// waits for the end, as any other does.
func (s *session) commitEarly(stream string, cursor Cursor) error {
	if s.ledger.gaps.dirty || len(s.ledger.holds()) > 0 {
		return nil
	}
	if err := s.sink.Flush(); err != nil {
		return err
	}
	return s.sink.Commit(stream, cursor)
}
