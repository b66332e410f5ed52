package oauthmock

import (
	"cmp"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"net/http"
	"net/url"
)

// TokenPrefix starts every token, so that one search of a disk finds any.
const TokenPrefix = "mocktoken-"

type code struct {
	account, challenge, redirectURI string
	offline                         bool
}

func isClient(id string) bool { return id == ClientID || id == SecondClientID }

type token struct {
	account string
	refresh bool
	// pair is the refresh token that was issued with an access token.
	pair        *token
	dead, spent bool
}

func (s *Server) mint(t *token) string {
	text := TokenPrefix + rand.Text()
	s.tokens[text], s.issued = t, append(s.issued, text)
	return text
}

func (s *Server) live(text string) *token {
	if t := s.tokens[text]; t != nil && !t.dead {
		return t
	}
	return nil
}

func (s *Server) end(match func(*token) bool) {
	for _, t := range s.tokens {
		t.dead = t.dead || match(t)
	}
}

func (s *Server) endGrant(account string) { s.end(func(t *token) bool { return t.account == account }) }

func reply(w http.ResponseWriter, status int, body any) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(body)
}

func refuse(w http.ResponseWriter, status int, code string) {
	reply(w, status, map[string]string{"error": code})
}

func (s *Server) authorize(w http.ResponseWriter, r *http.Request) {
	s.mu.Lock()
	defer s.mu.Unlock()
	query := r.URL.Query()
	if !isClient(query.Get("client_id")) || query.Get("response_type") != "code" || query.Get("code_challenge_method") != "S256" {
		refuse(w, http.StatusBadRequest, "invalid_request")
		return
	}
	back := url.Values{"state": {query.Get("state")}, "iss": {s.URL}}
	if s.behaviour.Deny {
		back.Set("error", "access_denied")
	} else {
		back.Set("code", rand.Text())
		offline := !s.behaviour.OfflineOnly || query.Get("access_type") == "offline" && query.Get("prompt") == "consent"
		s.codes[back.Get("code")] = code{cmp.Or(s.behaviour.Account, s.newAccount()), query.Get("code_challenge"), query.Get("redirect_uri"), offline}
	}
	http.Redirect(w, r, query.Get("redirect_uri")+"?"+back.Encode(), http.StatusFound)
}

func (s *Server) knowsClient(w http.ResponseWriter, r *http.Request) bool {
	id, secret, basic := r.BasicAuth()
	if !basic || s.behaviour.SecretInBody {
		id, secret = r.PostFormValue("client_id"), r.PostFormValue("client_secret")
	}
	if !isClient(id) || secret != ClientSecret {
		refuse(w, http.StatusUnauthorized, "invalid_client")
		return false
	}
	return true
}

func (s *Server) exchange(w http.ResponseWriter, r *http.Request) {
	if !s.knowsClient(w, r) {
		return
	}
	granted, known := s.codes[r.PostFormValue("code")]
	delete(s.codes, r.PostFormValue("code"))
	proof := sha256.Sum256([]byte(r.PostFormValue("code_verifier")))
	if !known || granted.challenge != base64.RawURLEncoding.EncodeToString(proof[:]) || granted.redirectURI != r.PostFormValue("redirect_uri") {
		refuse(w, http.StatusBadRequest, "invalid_grant")
		return
	}
	s.issue(w, granted.account, nil, granted.offline)
}

func (s *Server) refresh(w http.ResponseWriter, r *http.Request) {
	if !s.knowsClient(w, r) {
		return
	}
	old := s.tokens[r.PostFormValue("refresh_token")]
	if old != nil && old.spent {
		s.endGrant(old.account)
	}
	switch {
	case old == nil || old.dead || !old.refresh:
		refuse(w, http.StatusBadRequest, "invalid_grant")
	case s.behaviour.Rotate:
		old.spent = true
		s.end(func(t *token) bool { return t == old || t.pair == old })
		s.issue(w, old.account, nil, true)
	default:
		s.issue(w, old.account, old, true)
	}
}

// issue answers with an access token, and a refresh token unless the old one is kept.
func (s *Server) issue(w http.ResponseWriter, account string, kept *token, offline bool) {
	answer := struct {
		Access    string `json:"access_token"`
		Refresh   string `json:"refresh_token,omitempty"`
		ID        string `json:"id_token,omitempty"`
		Type      string `json:"token_type"`
		ExpiresIn int    `json:"expires_in"`
	}{Type: "Bearer", ExpiresIn: cmp.Or(s.behaviour.ExpiresIn, 3600)}
	if kept == nil && offline && !s.behaviour.NoRefresh {
		kept = &token{account: account, refresh: true}
		answer.Refresh = s.mint(kept)
	}
	answer.Access = s.mint(&token{account: account, pair: kept})
	if !s.behaviour.Anonymous {
		claims, _ := json.Marshal(map[string]string{"iss": s.URL, "aud": ClientID, "sub": account})
		answer.ID = base64.RawURLEncoding.EncodeToString([]byte(`{"alg":"none"}`)) + "." + base64.RawURLEncoding.EncodeToString(claims) + "."
	}
	reply(w, http.StatusOK, answer)
}

func (s *Server) revoke(w http.ResponseWriter, r *http.Request) {
	if !s.knowsClient(w, r) {
		return
	}
	if t := s.live(r.PostFormValue("token")); t != nil {
		s.endGrant(t.account)
	} else if s.behaviour.RefuseUnknown {
		refuse(w, http.StatusBadRequest, "invalid_token")
	}
}

// holder returns the account of the request's access token, or refuses the request.
func (s *Server) holder(w http.ResponseWriter, r *http.Request) (account string, ok bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if t := s.live(bearer(r)); t != nil && !t.refresh {
		return t.account, true
	}
	reply(w, http.StatusUnauthorized, map[string]string{"message": "Bad credentials"})
	return "", false
}

func (s *Server) userinfo(w http.ResponseWriter, r *http.Request) {
	if account, ok := s.holder(w, r); ok {
		reply(w, http.StatusOK, map[string]string{"id": account})
	}
}

func (s *Server) emptyList(w http.ResponseWriter, r *http.Request) {
	if _, ok := s.holder(w, r); ok {
		reply(w, http.StatusOK, []string{})
	}
}

// deleteAppToken ends one token. Whatever is wrong, the answer is 404.
func (s *Server) deleteAppToken(w http.ResponseWriter, r *http.Request) {
	var body struct {
		Token string `json:"access_token"`
	}
	_ = json.NewDecoder(r.Body).Decode(&body)
	id, secret, _ := r.BasicAuth()
	t := s.live(body.Token)
	if t == nil || t.refresh || id != ClientID || secret != ClientSecret || r.PathValue("client_id") != ClientID {
		reply(w, http.StatusNotFound, map[string]string{"message": "Not Found"})
		return
	}
	s.end(func(other *token) bool { return other == t || other == t.pair })
	w.WriteHeader(http.StatusNoContent)
}

func (s *Server) revokePersonal(w http.ResponseWriter, r *http.Request) {
	var body struct {
		Credentials []string `json:"credentials"`
	}
	// It is at Enterprise Server's address, and so wants a bearer.
	if json.NewDecoder(r.Body).Decode(&body) != nil || s.live(bearer(r)) == nil {
		reply(w, http.StatusUnauthorized, map[string]string{"message": "Requires authentication"})
		return
	}
	for _, text := range body.Credentials {
		if t := s.live(text); t != nil {
			t.dead = true
		}
	}
	reply(w, http.StatusAccepted, struct{}{})
}
