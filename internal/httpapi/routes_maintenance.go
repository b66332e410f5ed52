package httpapi

import (
	"net/http"

	"pdpp/internal/caller"
	"pdpp/internal/doctor"
	"pdpp/pkg/api"
)

// DoctorRoutes checks the home.
func DoctorRoutes(d *doctor.Doctor) []Route {
	return []Route{{
		Name: "run_doctor", Method: http.MethodGet, Path: "doctor", Allow: OrgKey, Role: caller.Admin,
		Summary: "Check the stores, counts, audit chain, file modes and leftovers, and say how to mend each finding.",
		Handler: JSON(func(r *Request, _ None) (api.Checkup, error) { return d.Check(r.Context(), r.Caller) }),
	}, {
		Name: "recount_connections", Method: http.MethodPost, Path: "doctor/recount", Allow: OrgKey, Role: caller.Admin, Audit: doctor.OpRecount,
		Summary: "Take the counts that lists show from the connections' stores again.",
		Handler: JSON(func(r *Request, _ None) (api.Recount, error) { return d.Recount(r.Caller) }),
	}}
}
