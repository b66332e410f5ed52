package oauth

import (
	"cmp"
	"context"
	"encoding/base64"
	"encoding/json"
	"io"
	"net/http"
	"strings"

	"golang.org/x/oauth2"
)

// maxAnswerBytes bounds what is read of an answer.
const maxAnswerBytes = 1 << 20

// account finds out who signed in, or returns "". An ID token's signature is
// not checked: it came straight from the token endpoint, and grants nothing here.
func (p *Caller) account(ctx context.Context, c Client, issued *oauth2.Token) string {
	idToken, _ := issued.Extra("id_token").(string)
	if parts := strings.Split(idToken, "."); len(parts) == 3 {
		claims, _ := base64.RawURLEncoding.DecodeString(parts[1])
		if id := accountIn(claims); id != "" {
			return id
		}
	}
	for _, field := range []string{"sub", "account_id", "user_id", "athlete", "authed_user", "user"} {
		value, _ := json.Marshal(issued.Extra(field))
		if id := cmp.Or(scalar(value), accountIn(value)); id != "" {
			return id
		}
	}
	if c.UserinfoURL == "" {
		return ""
	}
	body, _ := p.getAs(ctx, c.UserinfoURL, issued.AccessToken)
	return accountIn(body)
}

func accountIn(object []byte) string {
	var who struct {
		Sub       json.RawMessage `json:"sub"`
		ID        json.RawMessage `json:"id"`
		AccountID json.RawMessage `json:"account_id"`
		UserID    json.RawMessage `json:"user_id"`
		Email     json.RawMessage `json:"email"`
	}
	if json.Unmarshal(object, &who) != nil {
		return ""
	}
	return cmp.Or(scalar(who.Sub), scalar(who.ID), scalar(who.AccountID), scalar(who.UserID), scalar(who.Email))
}

// scalar returns a JSON string or number as text, and anything else as "".
func scalar(value []byte) string {
	var text string
	if json.Unmarshal(value, &text) == nil {
		return text
	}
	var number json.Number
	_ = json.Unmarshal(value, &number)
	return number.String()
}

func (p *Caller) getAs(ctx context.Context, endpoint, accessToken string) ([]byte, *Failure) {
	return p.send(ctx, http.MethodGet, endpoint, "", func(req *http.Request) { req.Header.Set("Authorization", "Bearer "+accessToken) })
}

// send returns the body of a 2xx answer that reports no error.
func (p *Caller) send(ctx context.Context, method, endpoint, body string, prepare func(*http.Request)) ([]byte, *Failure) {
	req, err := http.NewRequestWithContext(ctx, method, endpoint, strings.NewReader(body))
	if err != nil {
		return nil, &Failure{Host: hostOf(endpoint), Cause: "is not an address that can be called"}
	}
	req.Header.Set("Accept", "application/json")
	req.Header.Set("User-Agent", "pdpp")
	prepare(req)
	resp, err := p.http.Do(req)
	if err != nil {
		return nil, silentFailure(endpoint, err)
	}
	defer resp.Body.Close()
	answer, err := io.ReadAll(io.LimitReader(resp.Body, maxAnswerBytes))
	if err != nil {
		return nil, silentFailure(endpoint, err)
	}
	var problem struct {
		Error string `json:"error"`
	}
	_ = json.Unmarshal(answer, &problem) // many answers are not JSON
	if resp.StatusCode/100 != 2 || problem.Error != "" {
		return nil, answerFailure(endpoint, resp, problem.Error)
	}
	return answer, nil
}
