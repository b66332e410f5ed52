package api

// IssuerKind says what sort of person issued a credential.
type IssuerKind string

// The kinds of issuer.
const (
	// IssuerHost is the user that the daemon runs as.
	IssuerHost   IssuerKind = "host"
	IssuerMember IssuerKind = "member"
	// IssuerUnknown is for a credential from before issuers were recorded.
	IssuerUnknown IssuerKind = "unknown"
)

// Issuer is the person whose authority a token, grant, device or subscription carries.
type Issuer struct {
	Kind     IssuerKind `json:"kind"`
	MemberID string     `json:"member_id,omitempty"`
	// Email is left out for a project's key, which may not list members.
	Email string `json:"email,omitempty"`
	// Removed means that the member has since been removed from the org.
	Removed bool `json:"removed,omitempty"`
	// TokenID is the owner bearer through which it was issued, if there was one.
	TokenID string `json:"token_id,omitempty"`
}

// String names the issuer for people, as in "ops@example.com via tok_7k2m9xq4".
func (i *Issuer) String() string {
	if i == nil {
		return string(IssuerUnknown)
	}
	name := i.Email
	switch {
	case i.Kind == IssuerHost:
		name = "local user"
	case i.Kind != IssuerMember:
		name = string(IssuerUnknown)
	case name == "":
		name = i.MemberID
	}
	if i.Removed {
		name += " (removed)"
	}
	if i.TokenID != "" {
		name += " via " + i.TokenID
	}
	return name
}

// CredentialKind is a sort of thing that a person can issue.
type CredentialKind string

// The kinds of credential.
const (
	CredentialToken        CredentialKind = "token"
	CredentialGrant        CredentialKind = "grant"
	CredentialDevice       CredentialKind = "device"
	CredentialSubscription CredentialKind = "subscription"
)

// CredentialRef names a token, grant, device or subscription.
type CredentialRef struct {
	Kind CredentialKind `json:"kind"`
	ID   string         `json:"id"`
	Name string         `json:"name,omitempty"`
}

// AccessChange says what became of all that a member or a token had issued.
type AccessChange struct {
	Ended     []CredentialRef `json:"ended"`
	Surviving []CredentialRef `json:"surviving"`
}

// EndAccessOptions qualifies the revoke of a token or the removal of a member.
type EndAccessOptions struct {
	// EndAccess also ends what would survive: a token's grants and devices, or a member's devices.
	EndAccess bool `json:"-" query:"end_access"`
}
