package surface

import (
	"net/http"
	"strings"

	"pdpp/pkg/api"
)

// kinds is a set of kinds of credential.
type kinds uint

const (
	orgKey kinds = 1 << iota
	projectKey
	grant
	device
	run
	// member is a session of any role, admin one of that role or higher, and
	// host that of the machine's owner alone.
	member
	admin
	host
	anyone

	keys     = orgKey | projectKey
	sessions = member | admin | host
)

// outcome is what a caller of the right kind gets when what the request names
// lies in another project or org.
type outcome int

const (
	notFound  outcome = http.StatusNotFound
	forbidden outcome = http.StatusForbidden
	invalid   outcome = http.StatusBadRequest
	conflict  outcome = http.StatusConflict
	// ownOnly succeeds, on what is the caller's own or nobody's.
	ownOnly outcome = http.StatusOK
)

// row says who may call one route, and how to call it. It is written from the
// documented rules, not from the route table.
type row struct {
	// name is the operation's id. A row that opens to bearers and to sessions
	// stands for the route under /_ref as well.
	name    string
	opens   kinds
	outside outcome
	// byConnector stands for the route under connectors/{connector_id} as well.
	byConnector bool
	// harmless marks a route that changes nothing, though it is not a GET.
	harmless bool
	// noTrace says why a success leaves no event in the caller's org, if it does not.
	noTrace string
	// firstOrg sets the scene in the daemon's first org.
	firstOrg    bool
	query, body string
	// alias fills a placeholder of the path with another of the scene's things.
	alias []string
	// given prepares the scene for a request by who.
	given func(s *scene, who credential)
	// refusal is the code that even the right caller gets, where success would
	// take more than a scene has.
	refusal api.Code
}

func needs(placeholders string) func(*scene, credential) {
	return func(s *scene, _ credential) { s.expand(placeholders) }
}

func after(method, path, body string) func(*scene, credential) {
	return func(s *scene, _ credential) { s.call(method, path, body, "") }
}

func defaultAccount(s *scene, _ credential) {
	s.made["connection_id"] = s.callAs(s.bearer("project_key"), http.MethodPost, "/v1/ingest/notes?connector_id=notes", note).Get("connection_id").Str
}

func readsAFile(s *scene, _ credential) {
	s.made["connection_id"] = s.call(http.MethodPost, "/_ref/connections", `{"connector_id":"files","project_id":"{project_id}","without_source":true}`, "connection_id")
	s.call(http.MethodPost, "/_ref/connections/{connection_id}/uploads", "a,b", "")
}

func restoring(s *scene, _ credential) {
	s.made["run_id"] = s.call(http.MethodPost, "/_ref/connections/{connection_id}/restore", "", "run_id")
}

func signedIn(s *scene, _ credential) { s.made["connection_id"] = s.get("oauth_id") }

const collectorsOwn = "a collector's notes on its own progress change no record"

// ownTarget aims at the connection that a device or a run may write to.
func ownTarget(s *scene, who credential) {
	s.made["target"] = s.get("connection_id")
	if who.bearer != "" && who.bearer == s.made["device_token"] {
		s.made["target"] = s.get("feed_id")
	}
}

// ownToken is one that the caller may ask about.
func ownToken(s *scene, who credential) {
	s.made["target"] = s.get("token")
	if who.bearer != "" && who.bearer == s.made["grant_token"] {
		s.made["target"] = who.bearer
	}
}

func approvedAttempt(s *scene, _ credential) {
	s.call(http.MethodPost, "/_ref/grant-requests/{request_id}/approve", `{"revision":"{revision}"}`, "")
}

const (
	appAsks = "client_id={app_id}&redirect_uri=https://app.example/back&response_type=code&code_challenge_method=S256&" +
		"code_challenge=0123456789012345678901234567890123456789012"
	note      = `{"key":"n2","data":{"id":"n2"}}`
	newGrant  = `{"client_name":"reader","connection_ids":["{connection_id}"]}`
	usr       = `{"path":"/usr"}`
	inScene   = "connection_id={connection_id}"
	exchange  = "grant_type=" + api.DeviceCodeGrant + "&client_id=pdpp_cli&device_code={device_code}"
	everyone  = keys | member
	readers   = keys | grant | member
	orgAdmins = orgKey | admin
)

var allowUsr = after("POST", "/_ref/allowed-paths/allow", usr)

var table = []row{
	// Discovery and onboarding.
	{name: "get_index", opens: anyone},
	{name: "check_health", opens: anyone},
	{name: "get_resource_metadata", opens: anyone},
	{name: "get_mcp_metadata", opens: anyone},
	{name: "get_server_metadata", opens: anyone},
	{name: "get_skill", opens: anyone},
	{name: "list_skills", opens: anyone},
	{name: "get_llms_txt", opens: anyone},
	{name: "get_llms_full_txt", opens: anyone},
	{name: "get_openapi", opens: anyone},
	{name: "ref_get_internal_openapi", opens: member, outside: ownOnly},
	{name: "discover_control_capabilities", opens: everyone, outside: ownOnly},
	{name: "register_client", opens: anyone, body: `{"client_name":"agent"}`},
	{name: "authorize_device", opens: anyone, body: "client_id=pdpp_cli"},
	{name: "exchange_device_code", opens: anyone, body: exchange, given: after("POST", "/_ref/token-requests/{user_code}/approve", "")},
	{name: "surrender_token", opens: anyone, body: "token={token}"},
	{name: "introspect_token", opens: keys | grant, outside: ownOnly, harmless: true, body: "token={target}", given: ownToken},
	{name: "remove_client", opens: keys | admin, outside: notFound},
	{name: "ref_get_token_request", opens: admin, outside: ownOnly},
	{name: "ref_approve_token_request", opens: admin, outside: notFound, body: `{"project_id":"{project_id}"}`},
	{name: "ref_deny_token_request", opens: admin, outside: ownOnly},
	{name: "approve_user_code", opens: admin, outside: notFound, body: `{"user_code":"{user_code}","project_id":"{project_id}"}`},
	{name: "deny_user_code", opens: admin, outside: ownOnly, body: `{"user_code":"{user_code}"}`},

	// Sessions, tokens and members.
	{name: "login", opens: anyone, body: `{"email":"{email}","password":"` + password + `"}`, given: needs("{member_id}")},
	{name: "logout", opens: member, outside: ownOnly},
	{name: "ref_get_session", opens: member, outside: ownOnly},
	{name: "ref_create_console_link", opens: member, outside: ownOnly, harmless: true},
	{name: "ref_create_token", opens: admin, outside: notFound, body: `{"name":"new","project_id":"{project_id}"}`},
	{name: "list_tokens", opens: keys | admin, outside: ownOnly},
	{name: "revoke_token", opens: keys | admin, outside: notFound},
	{name: "list_members", opens: orgKey | member, outside: ownOnly},
	{name: "ref_add_member", opens: admin, outside: ownOnly, body: `{"email":"{unique}@example.com","password":"` + password + `"}`},
	{name: "ref_set_member_role", opens: admin, outside: notFound, body: `{"role":"admin"}`},
	{name: "ref_set_member_password", opens: member, outside: notFound, body: `{"password":"another-password"}`},
	{name: "ref_remove_member", opens: admin, outside: notFound},

	// Orgs, projects, auth configs and batch revokes.
	{name: "list_orgs", opens: everyone, outside: ownOnly},
	{name: "ref_create_org", opens: host, noTrace: "the event opens the new org's log", body: `{"name":"{unique}"}`},
	{name: "ref_delete_org", opens: member, outside: notFound, noTrace: "the org's log is closed with it"},
	{name: "list_allowed_paths", opens: everyone, outside: ownOnly},
	{name: "ref_allow_path", opens: host, body: usr},
	{name: "ref_deny_path", opens: host, body: usr, given: allowUsr},
	{name: "list_projects", opens: everyone, outside: ownOnly},
	{name: "create_project", opens: orgAdmins, outside: ownOnly, body: `{"name":"{unique}"}`},
	{name: "delete_project", opens: orgAdmins, outside: notFound},
	{name: "create_auth_config", opens: everyone, outside: notFound, body: `{"connector_id":"notes","name":"new","project_id":"{project_id}"}`},
	{name: "list_auth_configs", opens: everyone, outside: ownOnly},
	{name: "get_auth_config", opens: everyone, outside: notFound},
	{name: "configure_auth_config", opens: everyone, outside: notFound, body: `{"secrets":{"client_secret":"rotated"}}`},
	{name: "delete_auth_config", opens: keys | admin, outside: notFound},
	{name: "list_revoke_jobs", opens: everyone, outside: ownOnly},
	{name: "preview_revoke_job", opens: everyone, outside: notFound, query: "project_id={project_id}"},
	{name: "ref_start_revoke_job", opens: member, outside: notFound, body: `{"connection_id":"{connection_id}"}`},
	{name: "ref_get_revoke_job", opens: member, outside: notFound},
	{name: "ref_retry_revoke_job", opens: member, outside: notFound, refusal: api.CodeInvalidState},
	{name: "start_org_revoke_job", opens: orgKey, outside: invalid, body: `{"org_id":"{org_id}"}`},
	{name: "get_org_revoke_job", opens: orgKey, outside: notFound, alias: []string{"job_id", "org_job_id"}},
	{name: "retry_org_revoke_job", opens: orgKey, outside: notFound, alias: []string{"job_id", "org_job_id"}, refusal: api.CodeInvalidState},
	{name: "start_project_revoke_job", opens: keys, outside: notFound, body: `{"project_id":"{project_id}"}`},
	{name: "get_project_revoke_job", opens: keys, outside: notFound},
	{name: "retry_project_revoke_job", opens: keys, outside: notFound, refusal: api.CodeInvalidState},

	// Connectors, which all orgs share and only the first may change.
	{name: "list_connector_templates", opens: everyone, outside: ownOnly},
	{name: "get_connector_template", opens: everyone, outside: ownOnly},
	{name: "install_connector", opens: orgAdmins, outside: forbidden, firstOrg: true, body: `{"manifest":` + string(manifest("{unique}")) + `}`},
	{name: "remove_connector", opens: orgAdmins, outside: forbidden, firstOrg: true, alias: []string{"connector_id", "spare_connector"}},

	// Intents and devices.
	{name: "initiate_connection", opens: everyone, outside: notFound, body: `{"connector_id":"amazon","project_id":"{project_id}"}`},
	{name: "list_intents", opens: everyone, outside: ownOnly},
	{name: "get_intent", opens: everyone, outside: notFound},
	{name: "cancel_intent", opens: everyone, outside: notFound},
	{name: "ref_complete_intent", opens: member, outside: notFound, body: `{"settings":{"path":"/usr"}}`, given: allowUsr},
	{name: "finish_sign_in", opens: anyone, refusal: api.CodeInvalidRequest},
	{name: "ref_redeem_enrollment_code", opens: anyone, body: `{"enrollment_code":"{enrollment_code}"}`},
	{name: "ref_enroll_device", opens: member, outside: notFound, body: `{"name":"laptop","connection_ids":["{feed_id}"]}`},
	{name: "list_devices", opens: everyone, outside: ownOnly},
	{name: "revoke_device", opens: everyone, outside: notFound},
	{name: "ref_collector_heartbeat", opens: device, outside: forbidden, noTrace: collectorsOwn, body: `{"source_instance_id":"{feed_id}","status":"healthy"}`},
	{name: "ref_collector_get_state", opens: device, outside: forbidden},
	{name: "ref_collector_put_state", opens: device, outside: forbidden, noTrace: collectorsOwn, body: `{"state":{"notes":1}}`},
	{name: "ref_collector_ingest_batch", opens: device, outside: forbidden, body: `{"source_instance_id":"{feed_id}","batch_id":"b","body_hash":"h","records":[]}`},
	{name: "ref_collector_commit_run", opens: device, outside: forbidden, body: `{"version":1,"connector_instance_id":"{feed_id}","run_id":"r","commit_id":"c","state_delta":{}}`},
	{name: "ref_collector_conclude_run", opens: device, outside: forbidden, body: `{"run_id":"r"}`},
	{name: "ref_collector_report_gap", opens: device, outside: forbidden, noTrace: collectorsOwn, body: `{"reason":"policy_budget"}`},
	{name: "ref_collector_recover_gap", opens: device, outside: forbidden, noTrace: collectorsOwn, body: `{"reason":"policy_budget"}`},
	{name: "ref_collector_self_revoke", opens: device, outside: forbidden},

	// Connections.
	{name: "list_connections", opens: everyone, outside: ownOnly},
	{name: "create_connection", opens: everyone, outside: notFound, body: `{"connector_id":"notes","project_id":"{project_id}"}`},
	{name: "get_connection", opens: everyone, outside: notFound},
	{name: "resolve_connector", opens: everyone, outside: notFound},
	{name: "configure_connection", opens: everyone, outside: notFound, body: `{"secrets":{"pin":"a-new-secret"}}`},
	{name: "compact_connection", opens: everyone, outside: notFound},
	{name: "preview_damage", opens: everyone, outside: notFound},
	{name: "preview_erase", opens: everyone, outside: notFound, harmless: true, body: `{"query":"insider","connection_ids":["{connection_id}"]}`},
	{name: "erase_records", opens: everyone, outside: notFound, body: `{"query":"insider","connection_ids":["{connection_id}"],"confirm_id":"{plan_id}"}`},
	{name: "unblock_records", opens: everyone, outside: notFound},
	{name: "list_rules", opens: everyone, outside: ownOnly, given: needs("{rule_id}")},
	{name: "remove_rule", opens: orgAdmins, outside: notFound},
	{name: "drop_damaged", opens: everyone, outside: notFound, body: `{"confirm_id":"{connection_id}"}`},
	{name: "upload_source", opens: everyone, outside: notFound, query: "file_name=a.csv", body: "a,b", given: readsAFile},
	{name: "rename_connection", opens: everyone, outside: notFound, byConnector: true, body: `{"display_name":"renamed"}`},
	{name: "login_connection", opens: everyone, outside: notFound, byConnector: true, given: signedIn, alias: []string{"connector_id", "oauth_connector"}},
	{name: "move_connection", opens: orgAdmins, outside: notFound, byConnector: true, body: `{"project_id":"default"}`},
	{name: "inspect_diagnostics", opens: everyone, outside: notFound, byConnector: true},
	{name: "ref_list_connection_health", opens: member, outside: ownOnly},
	{name: "ref_get_connection_health", opens: member, outside: notFound},
	{name: "revoke_connection", opens: everyone, outside: notFound, byConnector: true},
	{name: "reactivate_connection", opens: everyone, outside: notFound, byConnector: true, given: after("POST", "/_ref/connections/{connection_id}/revoke", "")},
	{name: "adopt_connection", opens: everyone, outside: notFound, byConnector: true, given: defaultAccount},
	{name: "preview_delete", opens: everyone, outside: notFound, byConnector: true},
	{name: "delete_connection", opens: everyone, outside: notFound, byConnector: true},

	// Schedules and runs.
	{name: "set_schedule", opens: everyone, outside: notFound, byConnector: true, body: `{"interval_seconds":3600,"enabled":false}`},
	{name: "get_schedule", opens: everyone, outside: notFound, byConnector: true},
	{name: "manage_schedule", opens: everyone, outside: notFound, byConnector: true, given: needs("{schedule}")},
	{name: "resume_schedule", opens: everyone, outside: notFound, byConnector: true, given: needs("{schedule}")},
	{name: "delete_schedule", opens: everyone, outside: notFound, byConnector: true, given: needs("{schedule}")},
	{name: "run_connection", opens: everyone, outside: notFound, byConnector: true},
	{name: "list_runs", opens: everyone, outside: ownOnly},
	{name: "get_run", opens: everyone, outside: notFound},
	{name: "get_run_logs", opens: everyone, outside: notFound},
	{name: "answer_run", opens: everyone, outside: notFound, body: `{}`},
	{name: "cancel_run", opens: everyone, outside: notFound},
	{name: "verify_connection", opens: everyone, outside: notFound},
	{name: "get_verification", opens: everyone, outside: notFound, given: needs("{verification}")},
	{name: "begin_restore", opens: everyone, outside: notFound},
	{name: "report_restore", opens: everyone, outside: notFound, noTrace: "the run's events are in the trace that began it", body: `{"status":"succeeded"}`, given: restoring},

	// Records.
	{name: "ingest_records", opens: keys | device | member, outside: notFound, query: "connection_id={target}", body: note, given: ownTarget},
	{name: "upload_blobs", opens: run, outside: ownOnly, body: "5 text/plain\nbytes"},
	{name: "upload_blob", opens: keys | device | run | member, outside: notFound, query: "connection_id={target}&stream=notes&mime_type=text/plain", body: "bytes", given: ownTarget},
	{name: "list_connection_records", opens: everyone, outside: notFound},
	{name: "get_connection_record", opens: everyone, outside: notFound},
	{name: "get_thread", opens: everyone, outside: notFound, refusal: api.CodeInvalidState},
	{name: "get_sent_message", opens: everyone, outside: notFound, refusal: api.CodeInvalidState},
	{name: "export_connection", opens: everyone, outside: notFound},
	{name: "export_originals", opens: everyone, outside: notFound},
	{name: "export_records", opens: everyone, outside: notFound, query: inScene},
	{name: "preview_export", opens: everyone, outside: notFound, query: inScene},
	{name: "upload_connection_blobs", opens: everyone, outside: notFound, query: "stream=notes", body: "5 text/plain\nbytes"},
	{name: "list_connection_blobs", opens: everyone, outside: notFound},
	{name: "get_connection_blob", opens: everyone, outside: notFound},
	{name: "get_schema", opens: readers, outside: ownOnly},
	{name: "list_streams", opens: readers, outside: ownOnly},
	{name: "aggregate_records", opens: readers, outside: notFound, query: inScene + "&metric=count"},
	{name: "get_connection_stats", opens: everyone, outside: notFound},
	{name: "get_stats", opens: everyone, outside: ownOnly},
	{name: "search_records", opens: readers, outside: ownOnly, query: "q=" + private},
	{name: "get_stream", opens: readers, outside: notFound, query: inScene},
	{name: "query_records", opens: readers, outside: notFound, query: inScene},
	{name: "list_occurrences", opens: everyone, outside: notFound, query: inScene + "&since=2026-01-01T00:00:00Z&until=2027-01-01T00:00:00Z"},
	{name: "get_record", opens: readers, outside: notFound, query: inScene},
	{name: "get_field_window", opens: readers, outside: notFound, query: inScene + "&field=text"},
	{name: "list_readable_connectors", opens: keys | grant, outside: ownOnly},
	{name: "get_blob", opens: readers, outside: notFound},
	{name: "delete_record", opens: everyone, outside: notFound, query: inScene},
	{name: "call_mcp", opens: grant, outside: ownOnly, harmless: true, given: needs("{id}"),
		body: `{"jsonrpc":"2.0","id":1,"method":"tools/call","params":{"name":"query_records","arguments":{"stream":"notes"}}}`},

	// Grants and subscriptions.
	{name: "preview_grant", opens: everyone, outside: notFound, harmless: true, body: newGrant},
	{name: "create_grant", opens: keys | admin, outside: notFound, body: newGrant},
	{name: "list_grants", opens: everyone, outside: ownOnly},
	{name: "get_grant", opens: everyone, outside: notFound},
	{name: "get_grant_summary", opens: everyone, outside: notFound},
	{name: "revoke_grant", opens: everyone, outside: notFound},
	{name: "revoke_app", opens: everyone, outside: notFound},
	{name: "revoke_grant_at_root", opens: keys | grant, outside: notFound},
	{name: "authorize_app", opens: anyone, query: appAsks},
	{name: "push_request", opens: anyone, body: appAsks},
	{name: "connect_agent", opens: anyone, body: `{"client_name":"app"}`},
	{name: "poll_agent_connect", opens: anyone, body: `{"polling_code":"{polling_code}"}`, given: approvedAttempt},
	{name: "ref_list_grant_requests", opens: admin, outside: ownOnly},
	{name: "ref_review_grant_request", opens: admin, outside: ownOnly, harmless: true, given: needs("{connection_id}")},
	{name: "ref_approve_grant_request", opens: admin, outside: conflict, body: `{"revision":"{revision}"}`},
	{name: "ref_deny_grant_request", opens: admin, outside: ownOnly},
	{name: "manage_event_subscriptions", opens: readers, outside: ownOnly},
	{name: "create_event_subscription", opens: readers, outside: ownOnly, body: `{"callback_url":"{receiver}"}`},
	{name: "get_event_subscription", opens: readers, outside: notFound, given: (*scene).subscribe},
	{name: "update_event_subscription", opens: readers, outside: notFound, given: (*scene).subscribe, body: `{"rotate_secret":true}`},
	{name: "test_event_subscription", opens: readers, outside: notFound, given: (*scene).subscribe},
	{name: "delete_event_subscription", opens: readers, outside: notFound, given: (*scene).subscribe},

	// Audit and upkeep.
	{name: "list_audit_events", opens: everyone, outside: ownOnly, query: "status=succeeded"},
	{name: "list_traces", opens: everyone, outside: ownOnly},
	{name: "get_trace", opens: everyone, outside: notFound},
	{name: "get_run_timeline", opens: everyone, outside: notFound},
	{name: "get_grant_timeline", opens: everyone, outside: notFound},
	{name: "verify_audit", opens: orgKey | member, outside: ownOnly},
	{name: "run_doctor", opens: orgAdmins, outside: ownOnly},
	{name: "recount_connections", opens: orgAdmins, outside: ownOnly, noTrace: "only a corrected count is a change"},
	{name: "ref_create_backup", opens: host},
	{name: "ref_add_snapshot", opens: host, body: `{"folder":"{keyring}.snapshots","keyring":"{keyring}"}`},
	{name: "ref_forget_erased", opens: host, query: "keyring={keyring}", body: "no archive", refusal: api.CodeInvalidBackup},
	{name: "ref_get_backup_status", opens: admin | host, outside: ownOnly},
	{name: "ref_restore_connection", opens: host, query: "connection={connection_id}", body: "no archive", refusal: api.CodeInvalidBackup},
	{name: "ref_move_keys", opens: host, body: `{"path":"{keyring}.moved"}`, refusal: api.CodeRunActive},
	{name: "ref_claim_keys", opens: host, body: `{"path":"{keyring}.moved"}`, refusal: api.CodeRunActive},
	{name: "ref_list_keyrings", opens: host},
	{name: "ref_add_keyring", opens: host, body: `{"path":"{keyring}"}`},
	{name: "ref_forget_keyring", opens: host, body: `{"path":"{keyring}"}`, given: after("POST", "/_ref/keyrings", `{"path":"{keyring}"}`)},
}

// rowFor returns an operation's row, narrowed to the kinds that its address is for.
func rowFor(op operation) (row, bool) {
	if id, isAlias := strings.CutSuffix(op.id, "_alias"); isAlias {
		op.id = id
		if strings.HasPrefix(op.path, "/api/internal-dashboard/") {
			op.id = "ref_" + id
		}
	}
	for _, r := range table {
		switch underRef := r.opens&sessions != 0 && !strings.HasPrefix(op.path, "/oauth/"); {
		case op.id == r.name && (r.opens&^sessions == 0 || !underRef):
		case op.id == r.name, op.id == r.name+"_by_connector" && r.byConnector:
			r.opens &^= sessions
		case op.id == "ref_"+r.name && underRef:
			r.opens &= sessions
		default:
			continue
		}
		return r, true
	}
	return row{}, false
}

// request returns the path and body with which to call an address in a scene.
func (r row) request(s *scene, address string) (path, body string) {
	if r.alias != nil {
		address = strings.Replace(address, "{"+r.alias[0]+"}", "{"+r.alias[1]+"}", 1)
	}
	if strings.Contains(address, "/connectors/") {
		s.get("connection_id") // for the connector to resolve to
	}
	if r.query != "" {
		address += "?" + r.query
	}
	return s.expand(address), s.expand(r.body)
}
