package api

import (
	"net/http"
	"slices"
)

// Code tells errors apart. Codes are stable; messages are not.
type Code string

// The error codes. [Codes] says what each means.
const (
	CodeInvalidRequest       Code = "invalid_request"
	CodeInvalidCursor        Code = "invalid_cursor"
	CodeInvalidSort          Code = "invalid_sort"
	CodeInvalidExpand        Code = "invalid_expand"
	CodeInvalidArgument      Code = "invalid_argument"
	CodeInvalidManifest      Code = "invalid_manifest"
	CodeInvalidBackup        Code = "invalid_backup"
	CodeInvalidKeyring       Code = "invalid_keyring"
	CodeUnknownField         Code = "unknown_field"
	CodeUnsupportedVersion   Code = "unsupported_version"
	CodeConfirmationMismatch Code = "confirmation_mismatch"
	CodeConfirmationRequired Code = "confirmation_required"
	CodeConnectionInactive   Code = "connector_instance_inactive"
	CodeAmbiguousIngest      Code = "ambiguous_connector_instance"
	CodeAuthentication       Code = "authentication_error"
	CodeSessionRequired      Code = "owner_session_required"
	CodePermission           Code = "permission_error"
	CodePathNotAllowed       Code = "path_not_allowed"
	CodeCSRFInvalid          Code = "csrf_token_invalid"
	CodeOriginRefused        Code = "origin_not_allowed"
	CodeStreamNotGranted     Code = "grant_stream_not_allowed"
	CodeFieldNotGranted      Code = "field_not_granted"
	CodeInsufficientScope    Code = "insufficient_scope"
	CodeGrantTimeRange       Code = "grant_time_range_exceeded"
	CodeGrantExpired         Code = "grant_expired"
	CodeGrantRevoked         Code = "grant_revoked"
	CodeGrantInvalid         Code = "grant_invalid"
	CodeNotFound             Code = "not_found"
	CodeConnectionNotFound   Code = "connector_instance_not_found"
	CodeConnectorNotFound    Code = "connector_not_found"
	CodeBlobNotFound         Code = "blob_not_found"
	CodeNoActiveRun          Code = "no_active_run"
	CodeMethodNotAllowed     Code = "method_not_allowed"
	CodeRequestTimeout       Code = "request_timeout"
	CodeAmbiguousConnection  Code = "ambiguous_connection"
	CodeAmbiguousSchema      Code = "ambiguous_schema_detail"
	CodeRunActive            Code = "connection_run_active"
	CodeRunAlreadyActive     Code = "run_already_active"
	CodeRunAlreadyTerminal   Code = "run_already_terminal"
	CodeDefaultAccount       Code = "default_account_delete_unsupported"
	CodeNotDefaultAccount    Code = "connection_not_default_account"
	CodeNotRevoked           Code = "connector_instance_not_revoked"
	CodeConnectionChanged    Code = "connection_changed"
	CodeTombstoned           Code = "connection_tombstoned"
	CodeIngestOnly           Code = "connector_ingest_only"
	CodeLocalDevice          Code = "local_device_control_unsupported"
	CodeConnectorInUse       Code = "connector_in_use"
	CodeScopeInUse           Code = "scope_has_active_connections"
	CodeJobRunning           Code = "job_already_running"
	CodeAlreadyExists        Code = "already_exists"
	CodeInvalidState         Code = "invalid_state"
	CodeCredentialUnusable   Code = "credential_unusable"
	CodeCollectorProtocol    Code = "collector_protocol_mismatch"
	CodeBatchConflict        Code = "device_batch_conflict"
	CodeCommitConflict       Code = "terminal_run_commit_conflict"
	CodeCursorExpired        Code = "cursor_expired"
	CodeTooLarge             Code = "request_too_large"
	CodeRangeNotSatisfiable  Code = "range_not_satisfiable"
	CodeRateLimited          Code = "rate_limit_exceeded"
	CodeInternal             Code = "api_error"
	CodeStoreCorrupt         Code = "store_corrupt"
	CodeStoreKeyMissing      Code = "store_key_missing"
	CodeStoreTooNew          Code = "store_format_too_new"
	CodeStorageFailed        Code = "storage_failed"
	CodeRunFailed            Code = "run_failed"
	CodeProviderRevokeFailed Code = "provider_revoke_failed"
	CodeProviderFailed       Code = "provider_failed"
	CodeUnreachable          Code = "daemon_unreachable"
	CodeStorageFull          Code = "storage_full"
)

// CodeInfo gives a code's HTTP status, pdppctl's exit code for it, and its meaning.
type CodeInfo struct {
	Code    Code
	Status  int
	Exit    int
	Meaning string
}

var codes = []CodeInfo{
	{CodeInvalidRequest, 400, 2, "A field or parameter is missing or malformed; `param` names it."},
	{CodeInvalidCursor, 400, 2, "The cursor is not one that this query issued."},
	{CodeInvalidSort, 400, 2, "A stream is sorted only by its cursor field."},
	{CodeInvalidExpand, 400, 2, "The stream offers no such expansion."},
	{CodeInvalidArgument, 400, 2, "The parameters cannot be used together."},
	{CodeInvalidManifest, 400, 2, "A connector cannot run from this manifest."},
	{CodeInvalidBackup, 400, 1, "The file is not a whole, undamaged backup; nothing was restored."},
	{CodeInvalidKeyring, 400, 1, "The keyring is missing, damaged or not the backup's; nothing was changed."},
	{CodeUnknownField, 400, 2, "The stream has no such field."},
	{CodeUnsupportedVersion, 400, 2, "The PDPP-Version header names a version that is not served."},
	{CodeConfirmationMismatch, 400, 2, "What was typed is not the id; nothing changed."},
	{CodeConfirmationRequired, 400, 2, "There is no terminal to ask on, and --yes --confirm-id was not given."},
	{CodeConnectionInactive, 400, 5, "The connection is revoked."},
	{CodeAmbiguousIngest, 400, 5, "An ingest named a connector that has several connections."},
	{CodeAuthentication, 401, 4, "The credential is missing, unknown, expired or revoked."},
	{CodeSessionRequired, 401, 4, "The route takes an owner session and nothing else."},
	{CodePermission, 403, 4, "This credential may not do that."},
	{CodePathNotAllowed, 403, 4, "A setting names a path outside the org's allowed folders, or among pdpp's own files."},
	{CodeCSRFInvalid, 403, 4, "A form was posted without its token."},
	{CodeOriginRefused, 403, 4, "The request came from another site, or named a host that is not loopback."},
	{CodeStreamNotGranted, 403, 4, "The grant does not cover the stream."},
	{CodeFieldNotGranted, 403, 4, "The grant does not cover the field."},
	{CodeInsufficientScope, 403, 4, "The grant does not cover the connection."},
	{CodeGrantTimeRange, 403, 4, "The request reaches outside the grant's time range."},
	{CodeGrantExpired, 403, 4, "The grant has expired."},
	{CodeGrantRevoked, 403, 4, "The grant was revoked."},
	{CodeGrantInvalid, 403, 4, "The grant cannot be read; ask for a new one."},
	{CodeNotFound, 404, 3, "No such route or object."},
	{CodeConnectionNotFound, 404, 3, "No such connection: never made, deleted, or another org's."},
	{CodeConnectorNotFound, 404, 3, "No connector with that key is installed."},
	{CodeBlobNotFound, 404, 3, "No such blob is visible to the caller."},
	{CodeNoActiveRun, 404, 3, "There is no such run to cancel."},
	{CodeMethodNotAllowed, 405, 2, "The route exists, with another method."},
	{CodeRequestTimeout, 408, 1, "The client stopped sending its request."},
	{CodeAmbiguousConnection, 409, 5, "Several connections match; `available_connections` lists them."},
	{CodeAmbiguousSchema, 409, 5, "A full schema is for one connection; `available_connections` lists those that match."},
	{CodeRunActive, 409, 5, "A run is in progress; cancel it before deleting."},
	{CodeRunAlreadyActive, 409, 5, "The connection is already running."},
	{CodeRunAlreadyTerminal, 409, 5, "The run has ended."},
	{CodeDefaultAccount, 409, 5, "An ingest made this connection implicitly; adopt it before deleting."},
	{CodeNotDefaultAccount, 409, 5, "Only a default-account connection can be adopted."},
	{CodeNotRevoked, 409, 5, "Only a revoked connection can be reactivated."},
	{CodeConnectionChanged, 409, 5, "Records changed after the export began, so nothing was erased; or a delete overtook a backup."},
	{CodeTombstoned, 409, 5, "The connection was deleted, and only the owner can connect that source again."},
	{CodeIngestOnly, 409, 5, "The connector has no program to run; send it records instead."},
	{CodeLocalDevice, 409, 5, "A device collects this connection, so the daemon cannot run it."},
	{CodeConnectorInUse, 409, 5, "Connections still depend on the connector as it is."},
	{CodeScopeInUse, 409, 5, "The org, project or auth config still has active connections."},
	{CodeJobRunning, 409, 5, "A job is already revoking that scope; `job_id` names it."},
	{CodeAlreadyExists, 409, 5, "The name is taken."},
	{CodeInvalidState, 409, 5, "The object's state does not allow that."},
	{CodeCredentialUnusable, 409, 5, "The stored credential is missing, withdrawn or sealed with another key; replace it."},
	{CodeCollectorProtocol, 409, 5, "A collector did not send X-PDPP-Collector-Protocol: 1."},
	{CodeBatchConflict, 409, 5, "A collector used a batch's id for another batch."},
	{CodeCommitConflict, 409, 5, "A collector committed one run twice, with different content."},
	{CodeCursorExpired, 410, 1, "The cursor is too old; start again."},
	{CodeTooLarge, 413, 1, "The request is past a stated limit."},
	{CodeRangeNotSatisfiable, 416, 2, "The byte range lies outside the blob."},
	{CodeRateLimited, 429, 1, "Too many attempts; wait for `Retry-After`."},
	{CodeInternal, 500, 1, "A fault in the daemon; its log has the request id."},
	{CodeStoreCorrupt, 500, 1, "A store cannot be read; a connection's can still be deleted."},
	{CodeStoreKeyMissing, 500, 1, "The key that seals a connection is missing or wrong; the connection can still be deleted."},
	{CodeStoreTooNew, 500, 1, "A newer release wrote the store, which was left untouched."},
	{CodeStorageFailed, 500, 1, "The disk refused a write; nothing acknowledged was lost."},
	{CodeRunFailed, 500, 1, "The run that pdppctl waited for failed."},
	{CodeProviderRevokeFailed, 502, 1, "The provider did not confirm the revocation, so nothing was erased."},
	{CodeProviderFailed, 502, 1, "The provider refused or did not answer."},
	{CodeUnreachable, 503, 7, "The daemon is not running or is shutting down."},
	{CodeStorageFull, 507, 1, "The disk is full; nothing acknowledged was lost."},
}

// Codes lists every error code, by status.
func Codes() []CodeInfo { return slices.Clone(codes) }

// Status returns the HTTP status that the daemon answers c with.
func (c Code) Status() int { return c.info().Status }

// Exit returns the exit code that pdppctl ends with on c.
func (c Code) Exit() int { return c.info().Exit }

func (c Code) info() CodeInfo {
	for _, info := range codes {
		if info.Code == c {
			return info
		}
	}
	return CodeInfo{Code: c, Status: http.StatusInternalServerError, Exit: 1}
}
