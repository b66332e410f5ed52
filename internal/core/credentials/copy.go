package credentials

import "pdpp/internal/store/vault"

// WithoutSignIn takes the sign-in out of a copied store. Two connections that
// refresh one token would end it for each other.
func WithoutSignIn() vault.DocChange { return signInDoc.Remove() }
