package auth

import (
	"net/http"
	"sync"
	"time"

	"pdpp/internal/core/audit"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/pkg/api"
)

// The events of the device flow.
var (
	OpRegister     = audit.Op{Type: "client.registered", Operation: "register_client", Resource: "client"}
	OpRemoveClient = audit.Op{Type: "client.removed", Operation: "remove_client", Resource: "client"}
	OpRequest      = audit.Op{Type: "consent.requested", Operation: "request_token", Resource: "client"}
	OpApprove      = audit.Op{Type: "consent.approved", Operation: "approve_token_request", Resource: "client"}
	OpDeny         = audit.Op{Type: "consent.denied", Operation: "deny_token_request", Resource: "client"}
)

// DeviceFlow takes an agent from knowing only the daemon's URL to holding an
// owner bearer, by client registration and RFC 8628. Anyone may call most of it,
// so all that it keeps for such callers is bounded.
//
// Its requests live in memory: they last minutes,
// and an agent that meets a restart asks again.
type DeviceFlow struct {
	// EndGrants revokes the grants of a client that c removes, and says whether it
	// has any within c's sight, and beyond it.
	EndGrants func(tx *controldb.Tx, c caller.Caller, clientID string) (seen, elsewhere bool, err error)

	db    *controldb.DB
	audit *audit.Log
	now   func() time.Time

	// mu is taken before any transaction, and held until it ends.
	mu sync.Mutex
	// requests is keyed by user code.
	requests map[string]*request
}

// NewDeviceFlow returns a flow with no requests.
func NewDeviceFlow(db *controldb.DB, log *audit.Log) *DeviceFlow {
	return &DeviceFlow{db: db, audit: log, now: controldb.Now, requests: map[string]*request{}}
}

// Refuse returns an error under one of OAuth's codes, all of which are a 400.
func Refuse(code api.Code, message string) *api.Error {
	return &api.Error{Code: code, Message: message, Status: http.StatusBadRequest}
}
