package httpapi

import (
	"cmp"
	"net/http"
	"time"

	"pdpp/internal/core/auth"
	"pdpp/internal/core/consent"
	"pdpp/internal/core/grants"
	"pdpp/internal/store/caller"
	"pdpp/pkg/api"
)

type tokenForm struct {
	GrantType    string `json:"grant_type"`
	ClientID     string `json:"client_id"`
	DeviceCode   string `json:"device_code,omitempty"`
	Code         string `json:"code,omitempty"`
	RedirectURI  string `json:"redirect_uri,omitempty"`
	CodeVerifier string `json:"code_verifier,omitempty"`
	Resource     string `json:"resource,omitempty"`
}

// IssuedToken is an api.AccessToken for a device code, and otherwise a grant's token.
type IssuedToken struct {
	AccessToken string `json:"access_token,omitempty"`
	TokenType   string `json:"token_type,omitempty"`
	// ExpiresInSeconds is ten years for a grant that lasts until it is revoked.
	ExpiresInSeconds int64             `json:"expires_in,omitempty"`
	Scope            string            `json:"scope,omitempty"`
	TokenID          string            `json:"token_id,omitempty"`
	ProjectID        string            `json:"project_id,omitempty"`
	GrantID          string            `json:"grant_id,omitempty"`
	PackageID        string            `json:"grant_package_id,omitempty"`
	Details          []consent.Granted `json:"authorization_details,omitempty"`
}

// endlessSeconds is the stated life of a token that has no end. Told nothing,
// some clients assume an hour and then ask the owner to sign in again.
const endlessSeconds = 10 * 365 * 24 * 60 * 60

func grantToken(collected consent.Collected) IssuedToken {
	first := collected.Grants[0]
	out := IssuedToken{
		AccessToken: collected.Token, TokenType: "Bearer", TokenID: collected.TokenID, PackageID: first.PackageID, Details: consent.Details(collected.Grants),
		ExpiresInSeconds: endlessSeconds,
	}
	if first.PackageID == "" {
		out.GrantID = first.GrantID
	}
	if first.ExpiresAt != nil {
		out.ExpiresInSeconds = max(int64(time.Until(*first.ExpiresAt)/time.Second), 1)
	}
	return out
}

// clientID looks in the Authorization header too: libraries that do not know a
// server's style try Basic first, and then the form.
func (r *Request) clientID(inForm string) string {
	basicID, _, _ := r.HTTP.BasicAuth()
	return cmp.Or(inForm, basicID)
}

func (r *Request) redeemCode(service *consent.Service, form tokenForm) (IssuedToken, error) {
	if err := consent.CheckResource(form.Resource, r.Origin()); err != nil {
		return IssuedToken{}, err
	}
	collected, err := service.Redeem(r.Caller, consent.Redemption{
		ClientID: r.clientID(form.ClientID), Code: form.Code, RedirectURI: form.RedirectURI, Verifier: form.CodeVerifier,
	})
	if err != nil {
		return IssuedToken{}, err
	}
	return grantToken(collected), nil
}

func (r *Request) exchangeDeviceCode(flow *auth.DeviceFlow, form tokenForm) (IssuedToken, error) {
	_, _, basic := r.HTTP.BasicAuth()
	poll := auth.Poll{ClientID: r.clientID(form.ClientID), DeviceCode: form.DeviceCode, Probe: basic}
	switch {
	case form.GrantType != "" && form.GrantType != api.DeviceCodeGrant:
		return IssuedToken{}, auth.Refuse(api.OAuthUnsupportedGrantType,
			"The grant_type is "+auth.CodeGrant+" or "+api.DeviceCodeGrant+". There are no refresh tokens.")
	case form.GrantType == "" || poll.ClientID == "" || poll.DeviceCode == "":
		return IssuedToken{}, api.Invalid("", "grant_type, device_code and client_id are all required.")
	}
	token, err := flow.Exchange(r.Caller, poll)
	return IssuedToken{
		AccessToken: token.AccessToken, TokenType: token.TokenType, ExpiresInSeconds: token.ExpiresInSeconds,
		Scope: token.Scope, TokenID: token.TokenID, ProjectID: token.ProjectID,
	}, err
}

// surrender ends an owner bearer, or the grants behind a client's token.
func (r *Request) surrender(access *auth.Service, granted *grants.Service, token string) error {
	ended, err := access.Surrender(r.Caller, token)
	if err != nil || ended {
		return err
	}
	holder, _ := access.Bearer(token)
	if holder.Kind != caller.Client {
		return auth.Refuse(api.OAuthUnsupportedTokenType, "A device's token does not end here; the owner revokes devices.")
	}
	holder.RequestID, holder.TraceID = r.Caller.RequestID, r.Caller.TraceID
	return granted.GiveUp(holder, "")
}

// introspection is all that a separate resource server needs to enforce a grant.
type introspection struct {
	api.Introspection
	Issuer    string            `json:"iss,omitempty"`
	Audience  string            `json:"aud,omitempty"`
	Subject   string            `json:"sub,omitempty"`
	PackageID string            `json:"grant_package_id,omitempty"`
	Details   []consent.Granted `json:"authorization_details,omitempty"`
	Context   *grantContext     `json:"pdpp,omitempty"`
}

type grantContext struct {
	Kind              string                `json:"context_kind"`
	ClientID          string                `json:"client_id"`
	SubjectID         string                `json:"subject_id"`
	GrantID           string                `json:"grant_id"`
	IssuedAt          time.Time             `json:"issued_at"`
	Source            api.GrantSource       `json:"source"`
	SourceDeclaration api.SourceDeclaration `json:"source_declaration"`
}

func (r *Request) introspect(access *auth.Service, granted *grants.Service, token string) (out introspection, err error) {
	if r.Caller.Kind == caller.Client && token != r.bearer() {
		return out, nil // a client sees no token but its own
	}
	var holder caller.Caller
	if out.Introspection, holder, err = access.Introspect(r.Caller, token); err != nil || !out.Active {
		return out, err
	}
	out.Issuer, out.Audience, out.Subject = r.Origin(), r.Origin(), out.SubjectID
	if holder.Kind != caller.Client {
		return out, nil
	}
	held, err := granted.Holdings(holder)
	if len(held) == 0 {
		if api.CodeOf(err).Status() == http.StatusForbidden {
			err = nil
		}
		return introspection{}, err
	}
	out.Details, out.PackageID = consent.Details(held), holder.PackageID
	grant := held[0]
	if holder.PackageID == "" {
		out.Context = &grantContext{"oauth_rar_0_1", grant.Client.ClientID, grant.Subject.ID, grant.GrantID, grant.IssuedAt, grant.Source, grant.SourceDeclaration}
	} else {
		out.TokenKind = "mcp_package"
	}
	return out, nil
}
