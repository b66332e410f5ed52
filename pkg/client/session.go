package client

import (
	"context"
	"errors"
	"io"
	"net/http"

	"pdpp/pkg/api"
)

// loginPath answers success with a redirect, for the sake of browsers.
const loginPath = "/owner/login"

// authorize adds the bearer if there is one, and otherwise a session. A
// refused bearer never falls back to a session.
func (c *Client) authorize(ctx context.Context, req *http.Request) error {
	if c.opts.Token != "" {
		req.Header.Set("Authorization", "Bearer "+c.opts.Token)
		return nil
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.session == "" {
		session, err := c.login(ctx)
		if err != nil {
			return err
		}
		c.session = session
	}
	req.AddCookie(&http.Cookie{Name: api.SessionCookie, Value: c.session})
	return nil
}

func (c *Client) login(ctx context.Context) (string, error) {
	resp, err := c.send(ctx, request{method: http.MethodPost, path: loginPath, body: c.opts.Login, anonymous: true})
	if err != nil {
		return "", err
	}
	defer resp.Body.Close()
	_, _ = io.Copy(io.Discard, resp.Body) // lets the connection be reused
	for _, cookie := range resp.Cookies() {
		if cookie.Name == api.SessionCookie {
			return cookie.Value, nil
		}
	}
	return "", errors.New("the daemon accepted the login but opened no session")
}

// Session describes the client's owner session, opening it if need be.
func (c *Client) Session(ctx context.Context) (api.Session, error) {
	return get[api.Session](ctx, c, "/_ref/session", nil)
}

// Logout ends the client's owner session at once.
func (c *Client) Logout(ctx context.Context) error {
	if _, err := post[struct{}](ctx, c, "/owner/logout", struct{}{}); err != nil {
		return err
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.session = ""
	return nil
}

// CreateToken issues an owner bearer. It takes a session: a token cannot mint another.
func (c *Client) CreateToken(ctx context.Context, req api.NewToken) (api.Token, error) {
	return post[api.Token](ctx, c, "/_ref/tokens", req)
}

// Tokens lists the owner bearers, without their secrets.
func (c *Client) Tokens(ctx context.Context, page api.Page) (api.List[api.Token], error) {
	return get[api.List[api.Token]](ctx, c, "tokens", page)
}

// RevokeToken ends an owner bearer at once.
func (c *Client) RevokeToken(ctx context.Context, id string) (api.Token, error) {
	return c.RevokeTokenWith(ctx, id, api.EndAccessOptions{})
}

// RevokeTokenWith is RevokeToken that can end the token's grants and devices too.
func (c *Client) RevokeTokenWith(ctx context.Context, id string, opts api.EndAccessOptions) (api.Token, error) {
	return call[api.Token](ctx, c, request{method: http.MethodPost, path: route("tokens", id, "revoke"), query: opts})
}
