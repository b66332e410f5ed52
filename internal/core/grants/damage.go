package grants

import (
	"fmt"
	"maps"
	"slices"
	"sync"

	"pdpp/internal/store/recordlog"
	"pdpp/internal/store/vault"
	"pdpp/pkg/api"
)

// damage gathers, by connection, the damaged records that reads of a scope have passed over.
type damage struct {
	mu   sync.Mutex
	lost map[string]vault.Loss
}

// note does nothing for a slice that is part of no scope.
func (d *damage) note(connectionID string, ref recordlog.RecordRef) {
	if d == nil {
		return
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	if loss := d.lost[connectionID]; !slices.Contains(loss.Named, ref) {
		loss.Add(ref)
		d.lost[connectionID] = loss
	}
}

func (s Scope) notingDamage() Scope {
	shared := &damage{lost: map[string]vault.Loss{}}
	for i := range s.Slices {
		s.Slices[i].damage = shared
	}
	return s
}

// Damaged returns the ids of the connections in which reads have met damaged records.
func (s Scope) Damaged() []string {
	if len(s.Slices) == 0 || s.Slices[0].damage == nil {
		return nil
	}
	return slices.Sorted(maps.Keys(s.Slices[0].damage.lost))
}

// Warnings names those records. It is called once the reads have ended.
func (s Scope) Warnings() (warnings []api.Warning) {
	for _, id := range s.Damaged() {
		warnings = append(warnings, s.Slices[0].damage.lost[id].Warnings(id)...)
	}
	return warnings
}

// Unreadable reports whether an error means that a whole connection cannot be read.
func Unreadable(err error) bool {
	code := api.CodeOf(err)
	return code == api.CodeStoreKeyMissing || code == api.CodeStoreCorrupt || code == api.CodeStoreTooNew || code == api.CodeStorageFailed
}

// WithoutUnreadable leaves out the connections whose stores do not open, and names each
// in a warning. If none opens, there is nothing to answer with, and it returns the cause.
func (s Scope) WithoutUnreadable() (rest Scope, warnings []api.Warning, err error) {
	rest = s
	rest.Slices = nil
	failed := map[string]bool{}
	for _, slice := range s.Slices {
		id := slice.Connection.ID
		if failed[id] {
			continue
		}
		problem := slice.read(func(*vault.Store) error { return nil })
		if !Unreadable(problem) {
			rest.Slices = append(rest.Slices, slice)
			continue
		}
		failed[id], err = true, problem
		message := fmt.Sprintf("%s cannot be read (%s), and is left out. See pdppctl doctor.", id, api.CodeOf(problem))
		warnings = append(warnings, api.Warning{Code: api.WarningUnreadable, Message: message})
	}
	if len(rest.Slices) > 0 {
		err = nil
	}
	return rest, warnings, err
}
