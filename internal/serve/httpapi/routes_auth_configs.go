package httpapi

import (
	"net/http"

	"pdpp/internal/core/credentials"
	"pdpp/pkg/api"
)

// AuthConfigRoutes makes and shows the ways of signing in. No answer holds a secret.
func AuthConfigRoutes(creds *credentials.Service) []Route {
	const one = "auth-configs/{auth_config_id}"
	return []Route{{
		Name: "create_auth_config", Method: http.MethodPost, Path: "auth-configs", Status: http.StatusCreated, Audit: credentials.OpCreateConfig,
		Summary: "Store a way to sign in to a connector, such as an OAuth client.",
		Handler: JSON(func(r *Request, req api.NewAuthConfig) (api.AuthConfig, error) {
			return creds.CreateConfig(r.Caller, req)
		}),
	}, {
		Name: "list_auth_configs", Method: http.MethodGet, Path: "auth-configs",
		Summary: "List the auth configs, without their secrets.",
		Handler: JSON(func(r *Request, filter api.AuthConfigFilter) (api.List[api.AuthConfig], error) {
			return creds.Configs(r.Caller, filter)
		}),
	}, {
		Name: "get_auth_config", Method: http.MethodGet, Path: one,
		Summary: "Show one auth config, with the redirect URI to register.",
		Handler: JSON(func(r *Request, _ None) (api.AuthConfig, error) {
			return creds.Config(r.Caller, r.Param("auth_config_id"))
		}),
	}, {
		Name: "configure_auth_config", Method: http.MethodPatch, Path: one, Audit: credentials.OpChangeConfig,
		Summary: "Replace an OAuth client's secret. Only the daemon's own user may change its settings.",
		Handler: JSON(func(r *Request, req api.Reconfigure) (api.AuthConfig, error) {
			return creds.ChangeConfig(r.Caller, r.Param("auth_config_id"), req)
		}),
	}}
}
