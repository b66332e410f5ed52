package httpapi

import (
	"net/http"

	"pdpp/internal/core/runs"
	"pdpp/internal/core/verify"
	"pdpp/pkg/api"
)

// VerifyRoutes compares sources with what is stored.
func VerifyRoutes(verifying *verify.Service) []Route {
	return []Route{{
		Name: "verify_connection", Method: http.MethodPost, Path: connectionPath + "/verify",
		Status: http.StatusAccepted, Audit: runs.OpVerify, Refusal: runs.StartRefusal,
		Summary: "Read the source again, or the paths given, and compare every item with what is stored. Nothing is stored. The answer comes at once, with the run's id.",
		Handler: JSON(func(r *Request, opts api.VerifyOptions) (api.RunStarted, error) {
			return verifying.Start(r.Caller, r.ConnectionID, opts)
		}),
	}, {
		Name: "get_verification", Method: http.MethodGet, Path: connectionPath + "/verification",
		Summary: "Show the latest verification, which names what is missing or different. It is held for an hour.",
		Handler: JSON(func(r *Request, _ None) (api.Verification, error) {
			out, err := verifying.Latest(r.Caller, r.ConnectionID)
			out.Object = r.Object("connection_verification")
			return out, err
		}),
	}}
}
