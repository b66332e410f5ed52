package connector

// Commit is [Run.Checkpoint] for a run too long to start again. The daemon saves
// the cursor as soon as the records sent before it are durable, and keeps it
// even if the run then fails, is cancelled or is killed. Each call costs a sync.
func (r *Run) Commit(stream string, cursor any) error {
	return r.send(struct {
		Type   MessageType `json:"type"`
		Stream string      `json:"stream"`
		Commit bool        `json:"commit"`
		Cursor any         `json:"cursor"`
	}{TypeState, stream, true, cursor})
}
