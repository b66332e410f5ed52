package events

import (
	"pdpp/internal/store/controldb"
	"pdpp/internal/store/seal"
)

// CheckSealed fails with credential_unusable if key does not open the
// subscription's callback and secret. It needs no running service.
func CheckSealed(key *seal.Key, sub controldb.Subscription) error {
	_, err := (&Service{key: key}).endpoint(sub)
	return err
}
