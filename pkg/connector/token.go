package connector

import (
	"errors"
	"fmt"
)

// RenewAccessToken returns an OAuth token to use in place of the run's latest,
// which its provider has stopped taking. The first is in [EnvAccessToken].
func (r *Run) RenewAccessToken() (string, error) {
	if !r.start.TokenRenewal {
		return "", errors.New("this run cannot renew its token")
	}
	err := r.send(struct {
		Type MessageType `json:"type"`
	}{"ACCESS_TOKEN_REQUEST"})
	if err != nil {
		return "", err
	}
	var response struct {
		Token string `json:"access_token"`
		Error string `json:"error"`
	}
	if err := r.decoder.Decode(&response); err != nil {
		return "", fmt.Errorf("read the new token: %w", err)
	}
	if response.Token == "" {
		return "", errors.New(response.Error)
	}
	return response.Token, nil
}
