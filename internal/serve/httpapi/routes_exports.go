package httpapi

import (
	"bufio"
	"encoding/json"
	"net/http"
	"strconv"

	"pdpp/internal/core/audit"
	"pdpp/internal/core/exports"
	"pdpp/pkg/api"
)

// ExportRoutes writes out a connection, or what a query selects.
func ExportRoutes(exporter *exports.Service) []Route {
	send := func(r *Request, req api.ExportRequest) error {
		export, err := exporter.Export(r.HTTP.Context(), r.Caller, req)
		if err != nil {
			return err
		}
		if req.Multipart {
			err = r.sendParts(export)
		} else {
			err = r.sendFile(export)
		}
		return audit.Recorded(err) // the export was audited as it began
	}
	return []Route{{
		Name: "export_connection", Method: http.MethodGet, Path: connectionPath + "/export", Audit: exports.OpExport, Refusal: Always,
		Summary: "Stream all of a connection's records, as NDJSON or in another format.",
		Handler: Download(mediaNDJSON, func(r *Request, opts api.ExportOptions) error {
			return send(r, api.ExportRequest{RecordSelection: api.RecordSelection{ConnectionID: r.ConnectionID}, ExportOptions: opts})
		}),
	}, {
		Name: "export_records", Method: http.MethodGet, Path: "records/export", Audit: exports.OpExport,
		Summary: "Stream the records that a query selects in all connections, as NDJSON or in another format.",
		Handler: Download(mediaNDJSON, func(r *Request, req api.ExportRequest) error {
			r.ConnectionID = req.ConnectionID
			return send(r, req)
		}),
	}, {
		Name: "preview_export", Method: http.MethodGet, Path: "records/export/preview",
		Summary: "Say what each format would save of a query's records, or of a connection's, and what it would not.",
		Handler: JSON(func(r *Request, req api.ExportPreviewRequest) (api.ExportPreview, error) {
			return exporter.Preview(r.HTTP.Context(), r.Caller, req)
		}),
	}}
}

const exportBufferBytes = 256 << 10

func (r *Request) sendParts(export *exports.Export) error {
	out := bufio.NewWriterSize(r.W, exportBufferBytes)
	parts := exports.NewParts(out)
	r.W.Header().Set("Content-Type", parts.MediaType())
	if err := export.WriteParts(parts); err != nil {
		return err
	}
	return out.Flush()
}

func (r *Request) sendFile(export *exports.Export) error {
	header := r.W.Header()
	header.Set("Content-Type", export.Format.MediaType)
	header.Set(api.HeaderDataVersion, export.DataVersion)
	header.Set("Trailer", api.TrailerRecordCount+", "+api.TrailerDamaged)
	r.nameDownload(export.FileName())
	out := bufio.NewWriterSize(r.W, exportBufferBytes)
	if err := export.Write(out); err != nil {
		return err
	}
	if err := out.Flush(); err != nil {
		return err
	}
	_, _ = r.W.Write(nil) // sends the header of an empty export, so that the count is a trailer
	header.Set(api.TrailerRecordCount, strconv.FormatInt(export.RecordCount(), 10))
	if damage := export.Damage(); damage != nil {
		text, _ := json.Marshal(damage) // two strings
		header.Set(api.TrailerDamaged, string(text))
	}
	return nil
}
