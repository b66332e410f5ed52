package console

import (
	"errors"
	"io"
	"mime"
	"mime/multipart"
	"net/url"
	"strings"

	"pdpp/internal/core/connections"
	"pdpp/internal/core/intents"
	"pdpp/internal/importer"
	"pdpp/internal/store/controldb"
	"pdpp/pkg/api"
)

const (
	maxUploadBytes = 4 << 30
	maxFormFields  = 200
)

// connectFiles adds a connection from uploaded files or from a path. The form
// puts its files last, so they go straight into the connection's directory and
// no temporary copy outlives a delete.
func connectFiles(v *visit) error {
	files, err := v.readUntilFile(maxUploadBytes)
	if err != nil {
		return err
	}
	if err := v.checkToken(v.sessionToken()); err != nil {
		return err
	}
	p, err := v.setup()
	if err != nil {
		return err
	}
	req := v.request(p)
	switch hasPath := req.Settings[p.Source.Name] != ""; {
	case hasPath && files.first == nil:
		return v.addConnection(p, req)
	case hasPath:
		err = api.Invalid("file", "Either choose files or give a path, not both.")
	case files.first == nil:
		err = api.Invalid("file", "Choose a file, or give the path of one.")
	default:
		err = p.check(req)
	}
	if err != nil {
		return v.showRefused(p.page(), err)
	}
	if req.DisplayName == "" && p.Intent == nil {
		source := clip(strings.ToValidUTF8(files.first.FileName(), ""), connections.MaxNameLength/2)
		if req.DisplayName, err = importer.FreeName(v.Context(), v.client, p.Connector.DisplayName+": "+source); err != nil {
			return err
		}
	}
	conn, err := v.createFromUpload(p.Intent, req, connections.Upload{Setting: p.Source.Name, Next: files.next})
	if err != nil {
		return v.showRefused(p.page(), err)
	}
	return v.runFirst(p, conn.ID)
}

func (v *visit) createFromUpload(intent *api.Intent, req api.NewConnection, upload connections.Upload) (controldb.Connection, error) {
	create := func(req api.NewConnection, origin connections.Origin) (controldb.Connection, error) {
		return v.console.connections.CreateFromUpload(v.Caller, req, upload, origin)
	}
	if intent == nil {
		conn, err := create(req, connections.Origin{})
		return conn, v.AuditRefusal(connections.OpCreate, err)
	}
	conn, err := v.console.intents.CompleteWith(v.Caller, intent.IntentID, req, create)
	return conn, v.AuditRefusal(intents.OpComplete, err)
}

// fileParts is the rest of a multipart form, from its first file on.
type fileParts struct {
	parts *multipart.Reader
	first *multipart.Part
}

// readUntilFile fills v.form with the fields that come before the first file.
func (v *visit) readUntilFile(limit int64) (*fileParts, error) {
	mediaType, params, _ := mime.ParseMediaType(v.HTTP.Header.Get("Content-Type"))
	if mediaType != "multipart/form-data" {
		return &fileParts{}, v.readForm()
	}
	body := io.MultiReader(v.Body(limit), strings.NewReader("\r\n"), overrun{})
	files := &fileParts{parts: multipart.NewReader(body, params["boundary"])}
	v.form = url.Values{}
	left := int64(maxFormBytes)
	for range maxFormFields {
		part, err := files.nextPart()
		if errors.Is(err, io.EOF) {
			return files, nil
		} else if err != nil {
			return nil, err
		}
		if part.FileName() != "" {
			files.first = part
			return files, nil
		}
		value, err := io.ReadAll(io.LimitReader(partReader{part}, left+1))
		if err != nil {
			return nil, err
		}
		if left -= int64(len(value)); left < 0 {
			break
		}
		v.form.Add(part.FormName(), string(value))
	}
	return nil, api.Errorf(api.CodeTooLarge, "The form has too many fields, or too much text in them.")
}

func (f *fileParts) next() (name string, content io.Reader, err error) {
	part := f.first
	f.first = nil
	if part == nil {
		if part, err = f.nextPart(); err != nil {
			return "", nil, err
		}
	}
	if part.FileName() == "" {
		return "", nil, api.Invalid("file", "The form's other fields must come before its files.")
	}
	return part.FileName(), partReader{part}, nil
}

func (f *fileParts) nextPart() (*multipart.Part, error) {
	part, err := f.parts.NextPart()
	return part, uploadError(err)
}

// overrun follows the body, so that only the closing boundary ends a form.
// Package multipart takes an EOF within a part's headers for a proper end.
type overrun struct{}

func (overrun) Read([]byte) (int, error) { return 0, io.ErrUnexpectedEOF }

// partReader tells a broken upload from a failing disk.
type partReader struct{ part *multipart.Part }

func (r partReader) Read(p []byte) (int, error) {
	n, err := r.part.Read(p)
	return n, uploadError(err)
}

func uploadError(err error) error {
	if err == nil || errors.Is(err, io.EOF) {
		return err
	}
	if refusal, ok := errors.AsType[*api.Error](err); ok {
		return refusal
	}
	return api.Invalid("file", "The upload was cut short, and nothing was kept.").Next("Send it again.")
}
