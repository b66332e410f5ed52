package httpapi

import (
	"cmp"
	"io"
	"net/http"
	"time"

	"pdpp/internal/core/collector"
	"pdpp/internal/core/devices"
	"pdpp/internal/core/ingest"
	"pdpp/pkg/api"
)

const (
	collectorPath = "/_ref/device-exporters/{device_id}"
	sourcePath    = collectorPath + "/source-instances/{source_instance_id}"
)

type (
	acknowledgement struct {
		OK bool `json:"ok"`
	}
	selfRevocation struct {
		Object    string     `json:"object"`
		DeviceID  string     `json:"device_id"`
		RevokedAt *time.Time `json:"revoked_at"`
	}
)

// collectorCall is a request of a collector's, from the device that its path names.
type collectorCall struct {
	*Request
	at   collector.Address
	body []byte
}

// fromCollector is JSON for a collector's route, whose body may take limit bytes.
func fromCollector[In, Out any](limit int64, fn func(collectorCall, In) (Out, error)) Handler {
	return Raw[In, Out](func(r *Request) (err error) {
		call := collectorCall{Request: r, at: collector.Address{DeviceID: r.Param("device_id"), SourceID: r.Param("source_instance_id")}}
		r.ConnectionID = call.at.SourceID
		if err := collector.CheckDevice(r.Caller, call.at.DeviceID); err != nil {
			return err
		}
		if r.HTTP.Header.Get(headerCollectorProtocol) != "1" {
			return api.Errorf(api.CodeCollectorProtocol, "This daemon speaks only version 1 of the collector protocol; send %s: 1.", headerCollectorProtocol)
		}
		if call.body, err = io.ReadAll(r.Body(limit)); err != nil {
			return err
		}
		var in In
		if err := cmp.Or(r.DecodeQuery(&in), decodeJSON(call.body, &in)); err != nil {
			return err
		}
		out, err := fn(call, in)
		if err != nil {
			return err
		}
		return r.Reply(out)
	})
}

// CollectorRoutes serves an enrolled collector, which speaks with its device's token.
func CollectorRoutes(sources *collector.Service, enrolled *devices.Service) []Route {
	gap := func(recovered bool) Handler {
		return fromCollector(MaxBodyBytes, func(r collectorCall, gap collector.Gap) (collector.GapResult, error) {
			return sources.NoteGap(r.Caller, r.at, gap, recovered)
		})
	}
	routes := []Route{{
		Name: "collector_heartbeat", Path: collectorPath + "/heartbeat",
		Summary: "Say how a collector is doing, for its connection's diagnostics.",
		Handler: fromCollector(MaxBodyBytes, func(r collectorCall, beat collector.Heartbeat) (collector.HeartbeatResult, error) {
			r.ConnectionID = beat.ID
			return sources.Beat(r.Caller, r.at, beat)
		}),
	}, {
		Name: "collector_get_state", Method: http.MethodGet, Path: sourcePath + "/state",
		Summary: "Read a collector's cursors and its scope.",
		Handler: fromCollector(MaxBodyBytes, func(r collectorCall, _ None) (collector.State, error) { return sources.State(r.Caller, r.at) }),
	}, {
		Name: "collector_put_state", Method: http.MethodPut, Path: sourcePath + "/state",
		Summary: "Replace the cursors of some streams.",
		Handler: fromCollector(collector.MaxBodyBytes, func(r collectorCall, change collector.StateChange) (collector.State, error) {
			return sources.PutState(r.Caller, r.at, change)
		}),
	}, {
		Name: "collector_ingest_batch", Path: collectorPath + "/ingest-batches", Status: http.StatusCreated, Audit: ingest.Rejected(ingest.OpIngest),
		Summary: "Store a batch of records, whole and at most once.",
		Handler: fromCollector(collector.MaxBodyBytes, func(r collectorCall, batch collector.Batch) (collector.BatchResult, error) {
			r.ConnectionID = batch.ID
			return sources.Ingest(r.Caller, r.at, batch)
		}),
	}, {
		Name: "collector_commit_run", Path: sourcePath + "/terminal-run-commits", Status: http.StatusCreated,
		Summary: "Save a run's cursors and its success together. A repeat answers 200.",
		Handler: fromCollector(collector.MaxBodyBytes, func(r collectorCall, commit collector.Commit) (collector.CommitReceipt, error) {
			receipt, repeated, err := sources.Commit(r.Caller, r.at, commit, r.body)
			if repeated {
				r.Status = http.StatusOK
			}
			return receipt, err
		}),
	}, {
		Name: "collector_conclude_run", Path: sourcePath + "/terminal-collection", Status: http.StatusCreated,
		Summary: "Record the success of a run whose cursors were put before.",
		Handler: fromCollector(MaxBodyBytes, func(r collectorCall, report collector.Collection) (acknowledgement, error) {
			return acknowledgement{true}, sources.Conclude(r.Caller, r.at, report)
		}),
	}, {
		Name: "collector_report_gap", Path: sourcePath + "/local-collector-gaps", Status: http.StatusCreated,
		Summary: "Report something that could not be collected.", Handler: gap(false),
	}, {
		Name: "collector_recover_gap", Path: sourcePath + "/local-collector-gaps/recovered",
		Summary: "Close a gap.", Handler: gap(true),
	}, {
		Name: "collector_self_revoke", Path: collectorPath + "/self-revoke", Audit: devices.OpRevoke,
		Summary: "End the calling device's own token.",
		Handler: fromCollector(MaxBodyBytes, func(r collectorCall, _ None) (selfRevocation, error) {
			device, err := enrolled.Revoke(r.Caller, r.at.DeviceID)
			return selfRevocation{"device_exporter_revocation", device.DeviceID, device.RevokedAt}, err
		}),
	}}
	for i := range routes {
		route := &routes[i]
		route.Method, route.Surface, route.Allow, route.Internal = cmp.Or(route.Method, http.MethodPost), Absolute, DeviceToken, true
		route.Denied = "Only a device's own token opens a collector's routes."
		if route.Method != http.MethodGet {
			route.Audit = cmp.Or(route.Audit, collector.OpRefused)
		}
	}
	return routes
}
