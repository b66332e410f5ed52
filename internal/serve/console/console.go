// Package console serves the owner's pages. It is a client of the session
// routes, called in process with the visitor's cookie, so a form meets the same
// role checks, rules and audit events as any other request. Only signing in,
// uploading and waiting for consent, which no session route does, call their rules directly.
package console

import (
	"net/http"

	"pdpp/internal/core/auth"
	"pdpp/internal/core/connections"
	"pdpp/internal/core/consent"
	"pdpp/internal/core/intents"
	"pdpp/internal/serve/httpapi"
	"pdpp/internal/store/seal"
	"pdpp/pkg/api"
)

type console struct {
	auth        *auth.Service
	connections *connections.Service
	intents     *intents.Service
	consent     *consent.Service
	key         *seal.Key
	drops       drops
}

// handler answers a visit. An error that it returns is shown as a page.
type handler func(*visit) error

// Serve adds the pages to the server.
func Serve(server *httpapi.Server, credentials *auth.Service, conns *connections.Service, waiting *intents.Service, asking *consent.Service, key *seal.Key) {
	c := &console{auth: credentials, connections: conns, intents: waiting, consent: asking, key: key}
	server.LoginForm = c.open(signInWithPassword)
	server.SignInPage = func(r *httpapi.Request, connectionID, displayName string, failure *api.Error) error {
		return c.open(func(v *visit) error { return showProviderReturn(v, connectionID, displayName, failure) })(r)
	}
	server.AuthorizeRefused = func(r *httpapi.Request, returnTo string, refusal error) error {
		return c.open(func(v *visit) error { return refuseApp(v, returnTo, refusal) })(r)
	}
	for pattern, serve := range map[string]handler{
		"GET " + httpapi.ConsentPath:   followRequest,
		"GET " + leavePath:             leave,
		"GET " + httpapi.LoginPath:     showSignIn,
		"GET " + httpapi.LinkPath:      showLink,
		"POST " + httpapi.LinkPath:     signInWithLink,
		"GET /dashboard":               goHome,
		"GET /dashboard/{$}":           goHome,
		"GET /dashboard/assets/{name}": serveAsset,
	} {
		server.AddPage(pattern, c.open(serve))
	}
	for pattern, serve := range map[string]handler{
		"GET /dashboard/records":                         showConnections,
		"GET /dashboard/records/{connection_id}":         showConnection,
		"GET /dashboard/records/{connection_id}/record":  showRecord,
		"GET /dashboard/records/{connection_id}/charts":  showCharts,
		"GET /dashboard/records/{connection_id}/as-sent": serveFrame,
		"GET " + searchPath:                              showSearch,
		"GET /dashboard/runs/{run_id}":                   showRun,
		"GET " + erasePath:                               showErase,
		"GET " + rulesPath:                               showRules,
		"GET /dashboard/audit":                           showAudit,
		"GET /dashboard/":                                showNoPage,
		"GET " + accessPath:                              showAccess,
		"GET " + accessPath + "/requests/{request_id}":   showRequest,
		"GET /dashboard/jobs":                            showJobs,
		"GET /dashboard/jobs/new":                        showJobPreview,
		"GET /dashboard/jobs/{job_id}":                   showJob,
		"GET " + httpapi.ApprovalPath:                    showApproval,
		"GET " + secretRoot + "{connector_key}":          showSetup,
		"GET " + uploadRoot + "{connector_key}":          showSetup,
		"GET " + importPath + "/{drop_id}":               showImport,
		"GET " + exportPath:                              showExport,
		// These forms are multipart, so they check their own token.
		"POST " + importPath:                     dropFiles,
		"POST " + uploadRoot + "{connector_key}": connectFiles,
	} {
		server.AddPage(pattern, c.signedIn(serve))
	}
	for pattern, serve := range map[string]handler{
		"POST /dashboard/sign-out":                           signOut,
		"POST /dashboard/records/{connection_id}/revoke":     revokeConnection,
		"POST /dashboard/records/{connection_id}/delete":     deleteConnection,
		"POST /dashboard/records/{connection_id}/reactivate": reactivateConnection,
		"POST /dashboard/records/{connection_id}/adopt":      adoptConnection,
		"POST /dashboard/records/{connection_id}/rename":     renameConnection,
		"POST /dashboard/records/{connection_id}/run":        startRun,
		"POST /dashboard/records/{connection_id}/cancel":     cancelRun,
		"POST /dashboard/records/{connection_id}/verify":     startVerify,
		"POST /dashboard/runs/{run_id}/answer":               answerRun,
		"POST /dashboard/records/{connection_id}/schedule":   changeSchedule,
		"POST " + httpapi.ConsentPath + "/review":            reviewRequest,
		"POST " + httpapi.ConsentPath + "/approve":           approveRequest,
		"POST " + httpapi.ConsentPath + "/deny":              denyRequest,
		"POST " + accessPath + "/{kind}/{id}/revoke":         revokeAccess,
		"POST " + importPath + "/{drop_id}":                  startImport,
		"POST " + erasePath:                                  eraseRecords,
		"POST " + rulesPath + "/{rule_id}/remove":            removeRule,
		"POST /dashboard/jobs":                               startJob,
		"POST /dashboard/jobs/{job_id}/retry":                retryJob,
		"POST " + httpapi.ApprovalPath:                       decideApproval,
		"POST " + secretRoot + "{connector_key}":             connectAccount,
	} {
		server.AddPage(pattern, c.signedIn(withForm(serve)))
	}
}

func showNoPage(*visit) error { return api.Errorf(api.CodeNotFound, "The console has no such page.") }

func goHome(v *visit) error { return v.redirect(http.StatusFound, httpapi.HomePath) }
