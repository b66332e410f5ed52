package httpapi

import (
	"net/http"

	"pdpp/internal/core/erase"
	"pdpp/internal/core/rules"
	"pdpp/internal/store/caller"
	"pdpp/pkg/api"
)

// EraseRoutes erases records by query, and keeps the rules. A query travels in the body, so that no log of addresses has it.
func EraseRoutes(eraser *erase.Service, kept *rules.Service) []Route {
	return []Route{{
		Name: "preview_erase", Method: http.MethodPost, Path: "records/erase-preview",
		Summary: "Show what erasing by a query would take, and the plan's id. Changes nothing.",
		Handler: JSON(func(r *Request, req api.EraseRequest) (api.ErasePlan, error) {
			out, err := eraser.Preview(r.Context(), r.Caller, req)
			out.Object = r.Object("erase_plan")
			return out, err
		}),
	}, {
		Name: "erase_records", Method: http.MethodPost, Path: "records/erase", Audit: erase.OpErase,
		Summary: "Erase for good the records of a plan, across connections, and keep them from coming back. With always, the query becomes a rule, which takes an admin.",
		Handler: JSON(func(r *Request, req api.EraseRequest) (api.RecordErasure, error) {
			out, err := eraser.Erase(r.Context(), r.Caller, req)
			out.Object = r.Object("record_erasure")
			return out, err
		}),
	}, {
		Name: "unblock_records", Method: http.MethodPost, Path: connectionPath + "/unblock", Audit: erase.OpUnblock, Refusal: erase.RunRefusal,
		Summary: "Let the records that were erased from a connection be collected again.",
		Handler: JSON(func(r *Request, _ None) (api.Unblocking, error) {
			out, err := eraser.Unblock(r.Caller, r.ConnectionID)
			out.Object = r.Object("connection_unblock")
			return out, err
		}),
	}, {
		Name: "list_rules", Method: http.MethodGet, Path: "rules",
		Summary: "List the queries that go on erasing, with their counts.",
		Handler: JSON(func(r *Request, page api.Page) (api.List[api.Rule], error) { return kept.List(r.Caller, page) }),
	}, {
		Name: "remove_rule", Method: http.MethodDelete, Path: "rules/{rule_id}", Allow: OrgKey, Role: caller.Admin, Audit: rules.OpRemove,
		Summary: "End a rule, and destroy the key of its query. What it has erased stays erased.",
		Handler: JSON(func(r *Request, _ None) (api.RuleRemoval, error) {
			out, err := kept.Remove(r.Caller, r.Param("rule_id"))
			out.Object = r.Object("rule_remove")
			return out, err
		}),
	}}
}
