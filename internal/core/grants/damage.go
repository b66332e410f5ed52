package grants

import (
	"maps"
	"slices"
	"sync"

	"pdpp/internal/store/vault"
	"pdpp/pkg/api"
)

// damage gathers, by connection, the damaged records that reads of a scope have passed over.
type damage struct {
	mu   sync.Mutex
	lost map[string]vault.Loss
}

// note does nothing for a slice that is part of no scope.
func (d *damage) note(connectionID string, ref vault.RecordRef) {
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
