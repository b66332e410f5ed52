package controldb

import (
	"pdpp/internal/store/caller"
	"pdpp/pkg/api"
)

// Intent is how far an intent has come. Its settings, secrets and addresses are
// in a file of their own, which is overwritten when it ends.
type Intent struct {
	api.Intent
	By caller.Caller `json:"by"`
}

// Intents is keyed by id.
const Intents Table[Intent] = "intents"
