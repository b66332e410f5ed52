package httpapi

import (
	"net/http"

	"pdpp/internal/core/mailview"
	"pdpp/internal/core/search"
	"pdpp/pkg/api"
)

// MessageRoutes gives an owner more of a message than its record.
func MessageRoutes(searcher *search.Service, viewer *mailview.Service) []Route {
	return []Route{{
		Name: "get_thread", Method: http.MethodGet, Path: connectionPath + "/threads/{stream}/{key...}",
		Summary: "List the conversation that a message belongs to, oldest first.",
		Handler: JSON(func(r *Request, _ None) (api.Thread, error) {
			return searcher.Thread(r.Context(), r.Caller, r.ConnectionID, r.Param("stream"), r.Param("key"))
		}),
	}, {
		Name: "get_sent_message", Method: http.MethodGet, Path: connectionPath + "/as-sent/{stream}/{key...}",
		Summary: "Show a message's headers, and its HTML with nothing that runs or fetches.",
		Handler: JSON(func(r *Request, _ None) (api.SentMessage, error) {
			return viewer.AsSent(r.Context(), r.Caller, r.ConnectionID, r.Param("stream"), r.Param("key"))
		}),
	}}
}
