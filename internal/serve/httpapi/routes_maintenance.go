package httpapi

import (
	"bufio"
	"encoding/json"
	"errors"
	"io"
	"math"
	"net/http"
	"strings"

	"pdpp/internal/core/backup"
	"pdpp/internal/core/connections"
	"pdpp/internal/core/doctor"
	"pdpp/internal/store/caller"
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

// KeysRoutes looks after the folder of the connections' keys.
func KeysRoutes(conns *connections.Service) []Route {
	return []Route{{
		Name: "move_keys", Method: http.MethodPost, Path: "keys/move", Surface: SessionOnly, Audit: connections.OpMoveKeys,
		Summary: "Move the keys to another folder and overwrite the old ones, for the daemon's own user.",
		Handler: JSON(func(r *Request, req api.KeysFolder) (api.KeysChange, error) {
			return conns.MoveKeys(r.Caller, req.Path)
		}),
	}, {
		Name: "claim_keys", Method: http.MethodPost, Path: "keys/claim", Surface: SessionOnly, Audit: connections.OpClaimKeys,
		Summary: "Take over a keys folder as it is, for the daemon's own user.",
		Handler: JSON(func(r *Request, req api.KeysFolder) (api.KeysChange, error) {
			return conns.ClaimKeys(r.Caller, req.Path)
		}),
	}}
}

// BackupRoutes saves the home, and looks after the keyrings of its backups.
func BackupRoutes(backups *backup.Service) []Route {
	handler := Raw[api.BackupOptions, None](func(r *Request) error { return r.sendBackup(backups) })
	handler.Out, handler.Produces = nil, "application/gzip"
	return []Route{{
		Name: "create_backup", Method: http.MethodPost, Path: "backup", Surface: SessionOnly, Audit: backup.OpBackup,
		Summary: "Stream an archive of the whole home, to the daemon's own user.",
		Handler: handler,
	}, {
		Name: "add_snapshot", Method: http.MethodPost, Path: "backup/snapshots", Surface: SessionOnly, Audit: backup.OpBackup,
		Summary: "Add a snapshot of the whole home to a folder, for the daemon's own user.",
		Handler: JSON(func(r *Request, req api.NewSnapshot) (api.AddedSnapshot, error) {
			return backups.AddSnapshot(r.Context(), r.Caller, req)
		}),
	}, {
		Name: "forget_erased", Method: http.MethodPost, Path: "backup/forget-erased", Surface: SessionOnly, Audit: backup.OpForgetErased,
		Summary: "Check the archive that is sent, and overwrite the keys that it replaces, for the daemon's own user.",
		Handler: Upload(mediaBytes, math.MaxInt64, func(r *Request, query api.KeyringQuery, archive io.Reader) (api.Forgetting, error) {
			return backups.ForgetErased(r.Context(), r.Caller, query.Keyring, archive)
		}),
	}, {
		Name: "get_backup_status", Method: http.MethodGet, Path: "backup/status", Surface: SessionOnly, Role: caller.Admin,
		Summary: "Say when the last backup was, and whether backups still hold erased records.",
		Handler: JSON(func(r *Request, _ None) (api.BackupStatus, error) { return backups.Status(r.Caller) }),
	}, {
		Name: "restore_connection", Method: http.MethodPost, Path: "backup/restore-connection", Surface: SessionOnly, Audit: backup.OpRestoreConnection,
		Summary: "Make a new connection from one in the archive that is sent, for the daemon's own user.",
		Handler: Upload(mediaBytes, math.MaxInt64, func(r *Request, opts api.ConnectionRestoreOptions, archive io.Reader) (api.RestoredConnection, error) {
			return backups.RestoreConnection(r.Context(), r.Caller, opts, archive)
		}),
	}, {
		Name: "list_keyrings", Method: http.MethodGet, Path: "keyrings", Surface: SessionOnly,
		Summary: "List the keyrings that a delete reaches, to the daemon's own user.",
		Handler: JSON(func(r *Request, _ None) (api.List[api.Keyring], error) { return backups.Keyrings(r.Caller) }),
	}, {
		Name: "add_keyring", Method: http.MethodPost, Path: "keyrings", Surface: SessionOnly, Audit: backup.OpAddKeyring,
		Summary: "Make known a keyring that was moved or copied, and erase deleted connections from it.",
		Handler: JSON(func(r *Request, req api.KeyringPath) (api.Keyring, error) {
			return backups.AddKeyring(r.Caller, req.Path)
		}),
	}, {
		Name: "forget_keyring", Method: http.MethodPost, Path: "keyrings/forget", Surface: SessionOnly, Audit: backup.OpForgetKeyring,
		Summary: "Stop deletes from reaching a keyring that is moved or destroyed.",
		Handler: JSON(func(r *Request, req api.KeyringPath) (api.Keyring, error) {
			return backups.ForgetKeyring(r.Caller, req.Path)
		}),
	}}
}

func (r *Request) sendBackup(backups *backup.Service) error {
	var opts api.BackupOptions
	if err := r.DecodeQuery(&opts); err != nil {
		return err
	}
	if err := r.DecodeBody(&opts); err != nil {
		return err
	}
	header := r.W.Header()
	header.Set("Content-Type", r.Mount.Handler.Produces)
	header.Set("Content-Disposition", "attachment; filename=pdpp.tar.gz")
	if opts.Keyring != "" {
		header.Set("Content-Type", mediaBytes)
		header.Set("Content-Disposition", "attachment; filename=backup.pdpp")
	}
	header.Set("Trailer", api.TrailerBackup)
	out := bufio.NewWriterSize(r.W, 64<<10)
	var end any
	end, err := backups.Write(r.Caller, opts, out)
	if err != nil {
		// Part-way, a client that reads trailers is told why. Any other's connection is broken.
		coded, ok := errors.AsType[*api.Error](err)
		if w, _ := r.W.(*response); !ok || w == nil || !w.begun || !strings.Contains(r.HTTP.Header.Get("TE"), "trailers") {
			return err
		}
		end = api.ErrorEnvelope{Error: coded}
	}
	text, err := json.Marshal(end)
	if err := errors.Join(err, out.Flush()); err != nil {
		return err
	}
	header.Set(api.TrailerBackup, string(text))
	return nil
}
