package httpapi

import (
	"cmp"
	"io"
	"mime"
	"net/http"
	"strconv"
	"time"

	"pdpp/internal/core/ingest"
	"pdpp/internal/core/reads"
	"pdpp/internal/core/runs"
	"pdpp/internal/store/caller"
	"pdpp/pkg/api"
)

const (
	mediaNDJSON = "application/x-ndjson"
	mediaBytes  = "application/octet-stream"
)

type blobQuery struct {
	api.IngestTarget
	Stream    string `json:"-" query:"stream"`
	RecordKey string `json:"-" query:"record_key"`
	MIMEType  string `json:"-" query:"mime_type"`
}

type streamQuery struct {
	Stream string `json:"-" query:"stream"`
}

type storedBlobs struct {
	Data []api.Blob `json:"data"`
}

// IngestRoutes takes records and blobs in.
func IngestRoutes(intake *ingest.Service, running *runs.Service) []Route {
	return []Route{{
		Name: "ingest_records", Method: http.MethodPost, Path: "ingest/{stream}", Surface: Shared, Allow: OwnerKeys | DeviceToken,
		Audit:   ingest.Rejected(ingest.OpIngest),
		Summary: "Store NDJSON lines of {key, data} in the connection that connection_id, or connector_id alone, names.",
		Handler: Upload(mediaNDJSON, ingest.MaxIngestBytes, func(r *Request, target api.IngestTarget, body io.Reader) (api.IngestResult, error) {
			result, err := intake.Ingest(r.Caller, target, r.Param("stream"), body)
			r.ConnectionID = cmp.Or(result.ConnectionID, target.ConnectionID, target.ConnectorInstanceID)
			return result, err
		}),
	}, {
		Name: "upload_blob", Method: http.MethodPost, Path: "blobs", Surface: Shared, Allow: OwnerKeys | DeviceToken | RunToken,
		Audit:   ingest.Rejected(ingest.OpUpload),
		Summary: "Store bytes for a record to refer to in its blob_ref.",
		Handler: Upload(mediaBytes, ingest.MaxBlobBytes, func(r *Request, query blobQuery, body io.Reader) (api.Blob, error) {
			r.ConnectionID = cmp.Or(query.ConnectionID, query.ConnectorInstanceID)
			if r.Caller.Kind == caller.Connector {
				return running.Upload(r.Caller, r.ConnectionID, query.MIMEType, body)
			}
			return intake.Upload(r.Caller, query.IngestTarget, query.Stream, query.MIMEType, body)
		}),
	}, {
		Name: "upload_blobs", Method: http.MethodPost, Path: "/v1/blobs/batch", Surface: Absolute, Allow: RunToken,
		Audit:   ingest.Rejected(ingest.OpUpload),
		Summary: "Store several blobs for a run, each after a line with its size in bytes, a space and its type.",
		Handler: Upload(mediaBytes, ingest.MaxBlobBytes, func(r *Request, _ None, body io.Reader) (storedBlobs, error) {
			blobs, err := running.UploadAll(r.Caller, body)
			return storedBlobs{append([]api.Blob{}, blobs...)}, err
		}),
	}, {
		Name: "upload_connection_blobs", Method: http.MethodPost, Path: connectionPath + "/blobs", Audit: ingest.Rejected(ingest.OpUpload),
		Summary: "Store several blobs for a stream's records, each after a line with its size in bytes, a space and its type.",
		Handler: Upload(mediaBytes, ingest.MaxBlobBytes, func(r *Request, query streamQuery, body io.Reader) (api.UploadedBlobs, error) {
			blobs, err := intake.UploadAll(r.Caller, r.ConnectionID, query.Stream, body)
			return api.UploadedBlobs{Blobs: append([]api.Blob{}, blobs...)}, err
		}),
	}}
}

// RecordRoutes gives one connection's records to its owner.
func RecordRoutes(reader *reads.Service) []Route {
	return []Route{{
		Name: "list_connection_records", Method: http.MethodGet, Path: connectionPath + "/records", Refusal: Always,
		Summary: "Page through one connection's records, even once it is revoked.",
		Handler: JSON(func(r *Request, filter api.RecordFilter) (api.List[api.Record], error) {
			return reader.List(r.Caller, r.ConnectionID, filter)
		}),
	}, {
		Name: "get_connection_record", Method: http.MethodGet, Path: connectionPath + "/records/{stream}/{key...}",
		Summary: "Show one record of one connection.",
		Handler: JSON(func(r *Request, _ None) (api.Record, error) {
			record, err := reader.Get(r.Caller, r.ConnectionID, r.Param("stream"), r.Param("key"))
			if err != nil {
				return record, err
			}
			return record, reader.DiscloseRecords(r.Caller, reads.OpGet, record.Stream, record)
		}),
	}, {
		Name: "list_connection_blobs", Method: http.MethodGet, Path: connectionPath + "/blobs",
		Summary: "List a connection's attachments.",
		Handler: JSON(func(r *Request, page api.Page) (api.List[api.Blob], error) {
			return reader.Blobs(r.Caller, r.ConnectionID, page)
		}),
	}, {
		Name: "get_connection_blob", Method: http.MethodGet, Path: connectionPath + "/blobs/{blob_id}",
		Summary: "Download one of a connection's attachments.",
		Handler: Download(mediaBytes, func(r *Request, opts api.BlobOptions) error {
			blob, content, err := reader.ConnectionBlob(r.Caller, r.ConnectionID, r.Param("blob_id"))
			if err == nil {
				r.nameDownload(reader.BlobName(r.Caller, r.ConnectionID, blob.BlobID))
			}
			if err == nil && opts.Verify {
				if _, err = io.Copy(io.Discard, io.NewSectionReader(content, 0, blob.SizeBytes)); err != nil {
					_ = content.Close()
				}
			}
			return r.SendBlob(blob, content, err)
		}),
	}}
}

// nameDownload says what a browser is to save the answer as, unless name is empty.
func (r *Request) nameDownload(name string) {
	if name != "" {
		r.W.Header().Set("Content-Disposition", mime.FormatMediaType("attachment", map[string]string{"filename": name}))
	}
}

// SendBlob answers with a blob that a rule opened, honouring ranges. It is
// served as a download in a sandbox, since it may be a page from anyone.
func (r *Request) SendBlob(blob api.Blob, content io.ReadSeekCloser, err error) error {
	if err != nil {
		return err
	}
	defer content.Close()
	header := r.W.Header()
	header.Set("Content-Type", blob.MIMEType)
	header.Set("Cache-Control", "private, no-store")
	header.Set("Content-Disposition", cmp.Or(header.Get("Content-Disposition"), "attachment"))
	header.Set("Content-Security-Policy", "sandbox; default-src 'none'")
	header.Set("ETag", strconv.Quote(blob.SHA256))
	w := &plainRefusal{ResponseWriter: r.W}
	http.ServeContent(w, r.HTTP, "", time.Time{}, content)
	if w.refused {
		return api.Errorf(api.CodeRangeNotSatisfiable, "The range lies outside the blob, which has %d bytes.", blob.SizeBytes)
	}
	return nil
}
