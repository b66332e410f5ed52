package registry

import (
	"errors"

	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/pkg/api"
)

// ChangeRefusal says why who can install and remove no connector at all, or returns nil.
func (c *Registry) ChangeRefusal(who caller.Caller) *api.Error {
	err := c.db.View(func(tx *controldb.Tx) error { return mayChange(tx, who, &Connector{}) })
	refusal, _ := errors.AsType[*api.Error](err)
	return refusal
}
