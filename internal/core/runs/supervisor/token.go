package supervisor

// maxRenewals keeps a faulty connector from flooding its provider. Tokens that
// last an hour carry a run for four days.
const maxRenewals = 100

// onTokenRequest tells the connector of a failure rather than ending the run,
// so that it can save its position.
func (s *session) onTokenRequest() error {
	if s.spec.RenewToken == nil {
		return violationf("asked on line %d for a new access token, but was given none", s.lineNumber)
	}
	response := struct {
		Type  string `json:"type"`
		Token string `json:"access_token,omitempty"`
		Error string `json:"error,omitempty"`
	}{Type: "ACCESS_TOKEN_RESPONSE"}
	s.renewals++
	if s.renewals > maxRenewals {
		response.Error = "The token has been renewed too often in one run."
		return s.send(response)
	}
	token, err := s.spec.RenewToken()
	if err != nil {
		response.Error = err.Error()
		return s.send(response)
	}
	s.report.redactor.add(token)
	response.Token = token
	return s.send(response)
}
