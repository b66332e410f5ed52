package credentials

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"slices"
	"strings"
	"time"

	"pdpp/internal/core/audit"
	"pdpp/internal/core/connections"
	"pdpp/internal/core/credentials/oauth"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/pkg/api"
)

// held is the credentials of one connection.
type held struct {
	signIn   SignIn
	personal personal
	// static means that there are secrets that no request can end.
	static bool
	// password means that they are what the connector signs in with, whatever token it has.
	password bool
	// manageURL is where those are withdrawn by hand.
	manageURL string
}

func (s *Service) heldBy(conn controldb.Connection) (h held, err error) {
	source, err := s.registry.Get(conn.ConnectorKey)
	// Other people's connectors take secrets that they do not declare.
	if err != nil || !source.UsesOAuth() && !source.TakesSecret() && (source.BuiltIn || source.IngestOnly()) {
		return h, err
	}
	_, names, err := s.connections.Settings(conn.ID)
	if err != nil {
		return h, err
	}
	h.manageURL = source.Capabilities.Auth.ManageURL
	if revokesAsGitHub(source) && slices.Contains(names, gitHubToken) {
		if h.personal, err = s.personalToken(conn); err != nil {
			return h, err
		}
		h.manageURL = personalTokensPage(h.personal.root)
	} else {
		h.static, h.password = len(names) > 0, slices.Contains(names, preferredSecret(source))
	}
	if source.UsesOAuth() {
		h.signIn, err = s.load(conn.ID)
	}
	return h, err
}

func personalTokensPage(root string) string {
	site := strings.Replace(strings.TrimSuffix(root, "/api/v3"), "://api.", "://", 1)
	return site + "/settings/tokens"
}

// Standing implements connections.Provider. It takes no lock.
func (s *Service) Standing(conn controldb.Connection) (*api.CredentialStanding, error) {
	h, err := s.heldBy(conn)
	personal := h.personal.token != ""
	switch in := h.signIn; {
	case api.CodeOf(err) == api.CodeCredentialUnusable:
		// It may well be valid, and with the right key it could be read again.
		return &api.CredentialStanding{Kind: string(api.AuthStatic), Live: true, ManageURL: h.manageURL}, nil
	case err != nil:
		return nil, err
	case !h.password && in.live() && (in.Token.Refresh != "" || in.Token.Lasts(0)):
		return &api.CredentialStanding{Kind: string(api.AuthOAuth), Live: true, Revocable: in.Client.CanRevoke() || personal, ManageURL: in.Client.ManageURL}, nil
	case personal || h.password || h.static && !in.held():
		return &api.CredentialStanding{Kind: string(api.AuthStatic), Live: true, Revocable: personal && safeEndpoint(h.personal.root), ManageURL: h.manageURL}, nil
	case in.held():
		return &api.CredentialStanding{Kind: string(api.AuthOAuth), ManageURL: in.Client.ManageURL}, nil
	}
	return nil, nil
}

// Revoke implements connections.Provider. It makes one attempt, and keeps the
// credential unless the provider no longer accepts it.
func (s *Service) Revoke(ctx context.Context, c caller.Caller, conn controldb.Connection) api.ProviderResult {
	h, err := s.heldBy(conn)
	var result api.ProviderResult
	switch {
	case err != nil:
		result = resultOf(api.ProviderFailed, h.manageURL, err)
	case h.signIn.live() || h.personal.token != "":
		if h.signIn.live() {
			result, h.signIn.Token = s.revokeSignIn(ctx, c, h.signIn)
			s.settle(conn.ID, h.signIn, result.ProviderOutcome)
		}
		if h.personal.token != "" {
			result = worse(result, s.revokePersonal(ctx, c, conn, h))
		}
		if h.password {
			result = worse(result, resultOf(api.ProviderUnsupported, h.manageURL, nil))
		}
	case h.password:
		result = resultOf(api.ProviderUnsupported, h.manageURL, nil)
	case conn.ProviderOutcome.Ended():
		return api.ProviderResult{ProviderOutcome: conn.ProviderOutcome, ProviderMessage: "The token had been ended before, so the provider was not asked again."}
	case h.signIn.held():
		result = resultOf(api.ProviderAlreadyInvalid, "", nil)
	case h.static:
		result = resultOf(api.ProviderUnsupported, h.manageURL, nil)
	default:
		return api.ProviderResult{ProviderOutcome: api.ProviderUnsupported, ProviderMessage: "This connection holds no credential, so there is nothing to revoke at a provider."}
	}
	s.record(c, conn, h.signIn, result.ProviderOutcome, "")
	return result
}

func (s *Service) revokeSignIn(ctx context.Context, c caller.Caller, in SignIn) (api.ProviderResult, oauth.Token) {
	if in.Client.CanRevoke() {
		if other, err := s.grantSibling(in); err != nil || other.id != "" {
			return s.skipped(c, other, in.Client.ManageURL, err), in.Token
		}
	}
	outcome, token, err := s.provider.Revoke(ctx, in.Client, in.Token)
	result := resultOf(outcome, in.Client.ManageURL, err)
	if token.Lingers {
		result.ProviderMessage = "The provider has ended the refresh token only. The last access token may work until it expires"
		if !token.ExpiresAt.IsZero() {
			result.ProviderMessage += ", at " + token.ExpiresAt.Format(time.RFC3339)
		}
		result.ProviderMessage, token.Lingers = result.ProviderMessage+".", false
	}
	return result, token
}

func (s *Service) revokePersonal(ctx context.Context, c caller.Caller, conn controldb.Connection, h held) api.ProviderResult {
	if !safeEndpoint(h.personal.root) {
		return resultOf(api.ProviderUnsupported, "", nil)
	}
	if other, err := s.personalSibling(conn.ConnectorKey, h.personal); err != nil || other.id != "" {
		return s.skipped(c, other, h.manageURL, err)
	}
	outcome, err := s.provider.RevokePersonalToken(ctx, h.personal.root, strings.TrimSpace(h.personal.token))
	if outcome.Ended() {
		noteFault(conn.ID, s.connections.Locked(conn.ID, func(controldb.Connection) error {
			return s.connections.DropSecret(conn.ID, gitHubToken, h.personal.token)
		}))
	}
	return resultOf(outcome, h.manageURL, err)
}

// skipped names the sibling only to a caller who may see it.
func (s *Service) skipped(c caller.Caller, other sibling, manageURL string, err error) api.ProviderResult {
	if err != nil {
		return resultOf(api.ProviderFailed, manageURL, err)
	}
	name := "another active connection"
	if _, err := s.connections.Lookup(c, other.id); err == nil {
		name = "the active connection " + other.id
	}
	message := "The provider was not asked, because that would also sign out " + name + "."
	if other.assumed {
		message = "The provider was not asked, because it does not say whose its tokens are, and that could also sign out " + name + "."
	}
	return api.ProviderResult{ProviderOutcome: api.ProviderSharedGrant, ProviderMessage: message + " Revoking the last of them at the provider ends the grant.", ProviderURL: manageURL}
}

func resultOf(outcome api.ProviderOutcome, manageURL string, err error) api.ProviderResult {
	result := api.ProviderResult{ProviderOutcome: outcome}
	switch outcome {
	case api.ProviderRevoked:
		result.ProviderMessage = "The provider has revoked the token."
	case api.ProviderAlreadyInvalid:
		result.ProviderMessage = "The provider had already stopped accepting the token."
	case api.ProviderUnsupported:
		result.ProviderMessage = "This credential cannot be revoked from here. Withdraw it yourself " + cmp.Or(at(manageURL), "in the security settings of your account at the provider") + "."
		result.ProviderURL = manageURL
	default:
		result.ProviderMessage, result.ProviderURL = err.Error(), manageURL
		result.ProviderRetryAfterSeconds = int(waitAfter(err) / time.Second)
	}
	return result
}

func at(address string) string {
	if address == "" {
		return ""
	}
	return "at " + hostOf(address)
}

func waitAfter(err error) time.Duration {
	if failure, ok := errors.AsType[*oauth.Failure](err); ok {
		return failure.RetryAfter
	}
	return 0
}

// worse returns the result that leaves the owner more to do.
func worse(a, b api.ProviderResult) api.ProviderResult {
	order := []api.ProviderOutcome{api.ProviderAlreadyInvalid, api.ProviderRevoked, api.ProviderUnsupported, api.ProviderSharedGrant, api.ProviderFailed}
	if slices.Index(order, a.ProviderOutcome) > slices.Index(order, b.ProviderOutcome) {
		return a
	}
	return b
}

// settle erases a token that its provider has ended. Otherwise it holds on to
// the newest one for the next attempt, in memory: nothing that was issued after
// a revoke is written. A newer sign-in is left alone.
func (s *Service) settle(connectionID string, in SignIn, outcome api.ProviderOutcome) {
	noteFault(connectionID, s.connections.Locked(connectionID, func(controldb.Connection) error {
		switch stored, err := s.load(connectionID); {
		case err != nil || stored.ID != in.ID || stored.Token.IssuedAt.After(in.Token.IssuedAt):
			return err
		case outcome.Ended():
			return s.save(connectionID, in.ended())
		case stored.Token.Access != in.Token.Access || stored.Token.Refresh != in.Token.Refresh:
			s.keepUnsaved(connectionID, in)
		}
		return nil
	}))
}

// record audits an outcome, and puts it in the connection's row if it is still
// about the sign-in that the connection has.
func (s *Service) record(c caller.Caller, conn controldb.Connection, in SignIn, outcome api.ProviderOutcome, reason string) {
	current := reason == ""
	if conn.ID != "" && in.held() {
		stored, _ := s.load(conn.ID)
		current = stored.ID == in.ID
	}
	noteFault(conn.ID, s.db.Urgent(func(tx *controldb.Tx) error {
		if current {
			connections.NoteProviderOutcome(tx, conn.ID, outcome)
		}
		event := audit.New(c, opWithdraw, conn.ID).About(conn)
		event.Data.ProviderOutcome, event.Data.Reason = outcome, reason
		if outcome == api.ProviderFailed {
			event.Fail(api.CodeProviderFailed)
		}
		event.Append(tx)
		return nil
	}))
}

// noteFault logs what went wrong after the provider's answer, which stands.
func noteFault(connectionID string, err error) {
	if err != nil && api.CodeOf(err) != api.CodeConnectionNotFound {
		slog.Error("a provider's answer could not be stored", "connection_id", connectionID, "code", api.CodeOf(err))
	}
}
