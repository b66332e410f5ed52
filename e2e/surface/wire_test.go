package surface

import (
	"net/http"
	"strings"
	"testing"

	"github.com/tidwall/gjson"

	"pdpp/pkg/api"
)

const (
	connectionIDs = "connection_id={connection_id} connector_id=notes connector_key=notes "
	oneConnection = "/v1/owner/connections/{connection_id}"
	scheduleShape = "object=schedule connector_id=notes connector_instance_id={connection_id} interval_seconds=3600 jitter_seconds automation_mode " +
		"human_attention_needed created_at updated_at active_run_id next_due_at last_started_at last_finished_at last_successful_at last_error_code ineligibility_reason "
)

// exchanges are the protocol's fields, in a story's order. Agents written for
// other servers rely on each: "path" must be present, if only as null, and
// "path=value" must have that value. Under is where the paths start.
var exchanges = []struct {
	request, body string
	status        int
	under, fields string
}{
	{"GET /.well-known/oauth-protected-resource", "", 200, "",
		"resource resource_name authorization_servers.0 bearer_methods_supported.0=header pdpp_core_query_base pdpp_provider_connect_version=draft-2026-04-16 " +
			"pdpp_self_export_supported=true pdpp_token_kinds_supported=[\"owner\",\"client\"] pdpp_discovery_hints pdpp_agent_discovery capabilities.lexical_retrieval.supported=true"},
	{"GET /.well-known/oauth-protected-resource", "", 200, "capabilities.client_event_subscriptions", "supported=true endpoint event_types.0 signing delivery"},
	{"GET /.well-known/oauth-protected-resource", "", 200, "pdpp_owner_agent_onboarding",
		"profile=trusted_owner_agent pdpp_token_kind=owner advisory=true mcp_owner_bearer_rejected=true resource authorization_server owner_approval_url warning " +
			"device_authorization_endpoint token_endpoint registration_endpoint introspection_endpoint revocation_path_template query_base schema_endpoint " +
			"schema_compact_endpoint streams_endpoint event_subscriptions_endpoint control_surface.entrypoint control_surface.actions.0.family"},
	{"GET /.well-known/oauth-protected-resource/mcp", "", 200, "", "resource pdpp_token_kinds_supported=[\"client\"]"},
	{"GET /.well-known/oauth-authorization-server", "", 200, "",
		"issuer token_endpoint device_authorization_endpoint registration_endpoint introspection_endpoint grant_types_supported.0=" + api.DeviceCodeGrant +
			" token_endpoint_auth_methods_supported.0=none pdpp_pre_registered_public_clients.0.client_id=pdpp_cli pdpp_device_authorization_profiles_supported.0.profile=trusted_owner_agent"},
	{"POST /oauth/register", `{"client_name":"agent","token_endpoint_auth_method":"none"}`, 201, "", "client_id client_id_issued_at client_name=agent token_endpoint_auth_method=none"},
	{"POST /oauth/device_authorization", "client_id=pdpp_cli", 200, "", "device_code user_code verification_uri verification_uri_complete expires_in=300 interval=1"},
	{"POST /device/approve", `{"user_code":"{user_code}"}`, 200, "", "status=approved"},
	{"POST /oauth/token", exchange, 200, "", "access_token token_type=Bearer expires_in=31536000"},
	{"POST /grants/{grant_id}/revoke", "", 200, "", "revoked=true"},

	{"GET /v1/owner/control", "", 200, "", "object=owner_agent_control_surface scope=reference_implementation entrypoint mcp_owner_bearer_rejected=true " +
		"actions.0.family=discover_control_capabilities actions.1.family=list_connector_templates actions.2.family=list_connections actions.3.family=initiate_connection " +
		"actions.4.family=rename_connection actions.5.family=run_connection actions.6.family=cancel_run actions.7.family=manage_schedule actions.8.family=inspect_diagnostics " +
		"actions.9.family=manage_event_subscriptions actions.10.family=delete_connection actions.11.family=revoke_connection actions.0.status actions.0.method actions.0.url actions.0.reason"},
	{"GET /v1/owner/connector-templates", "", 200, `data.#(connector_id=="notes")`,
		"object=owner_connector_template connector_key=notes display_name version icon connector_modality registration_status public_listing.tier stream_count=1 " +
			"connection_count=1 connections.0.object=owner_connection_summary supported_actions.0.family=initiate_connection setup_plan.next_step_kind " +
			"setup_plan.setup_modality setup_plan.support_state setup_plan.deployment_readiness.state setup_plan.owner_actionable"},
	{"GET /v1/owner/connections?connector_id=notes&status=active", "", 200, "data.0",
		"object=owner_connection " + connectionIDs + "connector_instance_id={connection_id} display_name=insider label_status=owner_set status=active source_kind " +
			"source_binding created_at updated_at revoked_at=null schedule=null supported_actions.0"},

	{"PATCH " + oneConnection, `{"display_name":" Home "}`, 200, "", "object=owner_connection display_name=Home"},
	{"PATCH " + oneConnection, `{"display_name":""}`, 400, "error", "type=invalid_request_error code=invalid_request message param=display_name request_id"},
	{"POST " + oneConnection + "/schedule/pause", "", 404, "error", "type=not_found_error code=not_found"},
	{"PUT /_ref/connections/{connection_id}/schedule", `{"interval_seconds":0}`, 400, "error", "code=invalid_request"},
	{"PUT /_ref/connections/{connection_id}/schedule", `{"interval_seconds":3600,"enabled":false}`, 200, "", scheduleShape},
	{"POST " + oneConnection + "/schedule/pause", "", 200, "", scheduleShape + "enabled=false effective_mode=paused"},
	{"GET /_ref/runs/{run_id}", "", 200, "", "object=run_status run_id status=active connector_id=notes connector_instance_id started_at completed_at=null terminal_reason=null failure=null trace_id"},
	{"POST " + oneConnection + "/run", "", 409, "error", "type=api_error code=run_already_active"},
	{"DELETE " + oneConnection, "", 409, "error", "code=connection_run_active"},
	{"POST /_ref/runs/{run_id}/cancel", "", 202, "", "object=run_cancel_ack run_id={run_id} status=cancel_requested"},
	{"POST /_ref/runs/{run_id}/cancel", "", 409, "error", "code=run_already_terminal"},
	{"POST /_ref/runs/run_22222222/cancel", "", 404, "error", "code=no_active_run"},
	{"GET /_ref/runs/{run_id}", "", 200, "", "status=cancelled terminal_reason=owner_cancelled connector_instance_id={connection_id}"},
	{"GET " + oneConnection + "/diagnostics", "", 200, "", "object=owner_connection_diagnostics " + connectionIDs +
		"display_name last_ingest_at last_run.run_id last_run.status last_run.started_at last_run.finished_at last_run.failure_reason last_successful_run=null schedule " +
		"freshness.status health.state health.reason_code health.last_success_at health.next_attempt_at health.axes health.badges recovery rendered_verdict"},
	{"POST " + oneConnection + "/run", `{"force":true}`, 202, "", "run_id trace_id status=started trigger_kind=manual automation_mode automation_summary"},
	{"POST " + oneConnection + "/revoke", "", 200, "", "object=owner_connection_revoke status=revoked revoked_at " + connectionIDs},
	{"POST " + oneConnection + "/revoke", "", 400, "error", "code=connector_instance_inactive"},
	{"POST /v1/owner/connectors/notes/revoke", "", 404, "error", "code=connector_instance_not_found"},
	{"POST " + oneConnection + "/reactivate", "", 200, "", "object=owner_connection_reactivate status=active reactivated_at " + connectionIDs},
	{"POST " + oneConnection + "/reactivate", "", 409, "error", "code=connector_instance_not_revoked"},
	{"POST /_ref/connections/{connection_id}/revoke", "", 200, "", "object=ref_connection_revoke"},
	{"DELETE " + oneConnection, "", 200, "", "object=owner_connection_delete " + connectionIDs +
		"deleted=true deleted_record_count=0 deleted_stream_count=0 schedule_deleted=true device_refs_cleared=0"},
	{"GET /_ref/traces/{last_trace}", "", 200, "", "object=trace trace_id event_count=1 limit next_cursor=null truncated=false terminal_status=succeeded"},
	{"GET /_ref/traces/{last_trace}", "", 200, "data.0",
		"event_id event_type=owner_agent.connection.delete version=reference.spine.v1 status=succeeded occurred_at recorded_at trace_id request_id actor_type=owner_agent " +
			"actor_id client_id subject_type=subject subject_id object_type=connection object_id={connection_id} grant_id=null run_id=null stream_id=null"},
	{"GET /_ref/traces/{last_trace}", "", 200, "data.0.data",
		"actor_kind=owner_agent auth_token_kind=owner client_id client_name connection_id={connection_id} connector_key=notes selector=connection_id " +
			"target_resource=connection operation=delete outcome=succeeded deletion_summary.deleted_record_count=0 deletion_summary.schedule_deleted=true"},
	{"GET /_ref/traces?limit=1", "", 200, "data.0", "trace_id={last_trace} kinds.0=owner_agent.connection.delete status=succeeded last_at"},
	{"DELETE " + oneConnection, "", 404, "error", "code=connector_instance_not_found"},

	{"POST /v1/owner/connections/intents", `{}`, 400, "error", "code=invalid_request"},
	{"POST /v1/owner/connections/intents", `{"connector_id":"unheard-of"}`, 201, "", "connector_modality=unknown support_state=unsupported next_step.kind=unsupported next_step.reason"},
	{"POST /v1/owner/connections/intents", `{"connector_id":"imap"}`, 201, "",
		"object=owner_connection_intent connector_id=imap connector_key=imap connection_active=false connector_modality=api_network setup_modality=static_secret " +
			"support_state=supported validation proof_gate runbook_path deployment_readiness.state=not_applicable deployment_readiness.blockers deployment_readiness.guidance " +
			"next_step.kind=capture_static_secret next_step.reason next_step.capture_endpoint"},
	{"POST /v1/owner/connections/intents", `{"connector_id":"amazon"}`, 201, "next_step", "kind=provide_import_file upload_endpoint"},
	{"POST /v1/owner/connections/intents", `{"connector_id":"feed"}`, 201, "next_step", "kind=enroll_local_collector enrollment_code enroll_endpoint expires_at local_binding_name"},
	{"POST /_ref/device-exporters/enroll", `{"enrollment_code":"{enrollment_code}"}`, 201, "",
		"object=device_exporter_enrollment connector_id=feed connector_instance_id device_id device_token source_instance_id local_binding_name"},

	{"POST /v1/event-subscriptions", `{"callback_url":"ftp://localhost"}`, 400, "error", "code=invalid_request"},
	{"GET /v1/event-subscriptions/{subscription_id}", "", 200, "",
		"subscription_id authority_kind=trusted_owner_agent client_id grant_id=null callback_url scope.streams.0.name=* scope.filters status=active disabled_reason=null created_at updated_at"},
	{"POST /v1/event-subscriptions", `{"callback_url":"{receiver}"}`, 201, "", "subscription_id secret status=pending_verification callback_url created_at"},
	{"POST /v1/event-subscriptions/{subscription_id}/test-event", "", 202, "", "event_id"},
	{"PATCH /v1/event-subscriptions/{subscription_id}", `{"enabled":false,"rotate_secret":true}`, 200, "", "subscription.status=disabled secret"},
	{"POST /v1/event-subscriptions/{subscription_id}/test-event", "", 409, "error", "code=invalid_state"},
	{"DELETE /v1/event-subscriptions/{subscription_id}", "", 204, "", ""},
	{"DELETE /v1/event-subscriptions/{subscription_id}", "", 404, "error", "code=not_found"},
}

func TestAnswersHaveTheProtocolsFields(t *testing.T) {
	t.Parallel()
	s := newWorld(t).newScene(t)
	s.subscribe(s.bearer("org_key"))
	for _, e := range exchanges {
		method, path, _ := strings.Cut(e.request, " ")
		who := s.bearer("org_key")
		if strings.HasPrefix(path, "/_ref/") || strings.HasPrefix(path, "/device/") {
			who = s.asOwner()
		}
		resp := s.send(who, method, s.expand(path), s.expand(e.body))
		if resp.Status != e.status || resp.Header.Get(api.HeaderRequestID) == "" || resp.Header.Get(api.HeaderVersion) != "2026-04-06" {
			t.Fatalf("%s got %d %v %s, want %d", e.request, resp.Status, resp.Header, resp.Body, e.status)
		}
		if method != http.MethodGet {
			s.made["last_trace"] = resp.Header.Get(api.HeaderTraceID)
		}
		for field := range strings.FieldsSeq(s.expand(e.fields)) {
			name, want, exact := strings.Cut(field, "=")
			if got := gjson.Get(resp.Body, strings.TrimPrefix(e.under+"."+name, ".")); !got.Exists() || exact && got.Raw != want && got.Str != want {
				t.Errorf("%s: want %s, got %q", e.request, field, got.Raw)
			}
		}
	}
}
