package backup

import (
	"archive/tar"
	"context"
	"errors"
	"io"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"pdpp/internal/base/ids"
	"pdpp/internal/core/audit"
	"pdpp/internal/core/connections"
	"pdpp/internal/core/credentials"
	"pdpp/internal/core/runs"
	"pdpp/internal/store/boltfile"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/internal/store/home"
	"pdpp/internal/store/keys"
	"pdpp/internal/store/vault"
	"pdpp/pkg/api"
)

// OpRestoreConnection is the event of making a connection from one in a backup.
var OpRestoreConnection = audit.ConnectionOp("restore", "restore_connection")

// RestoreConnection makes a new connection from one in an archive, and changes
// nothing else. The id is new, so no grant, device or token regains anything.
func (s *Service) RestoreConnection(ctx context.Context, c caller.Caller, opts api.ConnectionRestoreOptions, archive io.Reader) (out api.RestoredConnection, err error) {
	if err := checkHost(c); err != nil {
		return out, err
	}
	if opts.Connection == "" {
		return out, api.Invalid("connection", "Say which connection to restore, by the id or the name that it had.")
	}
	from, err := Origin{Archive: archive, Folder: opts.Folder, Keyring: opts.Keyring, At: opts.At, SkipDamaged: opts.SkipDamaged}.open(true)
	if err != nil {
		return out, err
	}
	defer from.close()
	p := &picker{wanted: opts.Connection}
	from.wants = func(id string) bool { return id == p.row.ID }
	conn, err := s.connections.CreateCopy(c, OpRestoreConnection, func(draft connections.Draft) (controldb.Connection, error) {
		p.draft, p.unpacker = draft, unpacker{from: from, into: home.Dir(draft.Scratch), stores: map[string]bool{}}
		err := p.fill(ctx)
		return p.row, err
	})
	if err != nil {
		return out, err
	}
	return api.RestoredConnection{
		Object: "restored_connection", ConnectionIDs: connections.IDs(conn), DisplayName: conn.DisplayName,
		RestoredFrom: p.row.ID, BackedUpAt: p.summary.CreatedAt, Damaged: slices.Contains(p.summary.Damaged, p.row.ID) || from.skipped > 0,
		RecordCount: conn.Holdings.Records(), BlobCount: conn.Holdings.BlobCount,
	}, nil
}

// picker takes one connection out of an archive. What cannot go straight into the
// draft's store is unpacked as for a whole restore, in the draft's scratch folder.
type picker struct {
	unpacker
	wanted string
	draft  connections.Draft
	row    controldb.Connection
	loaded bool
}

func (p *picker) fill(ctx context.Context) error {
	if err := p.unpack(ctx, p.entry); err != nil {
		return err
	}
	switch id := p.row.ID; {
	case id == "":
		return invalid("part of it is missing")
	case slices.Contains(p.from.superseded(), id):
		return api.Errorf(api.CodeConnectionNotFound, "This backup has lost %s, which a later one saved without its erased records.", id).Next("Restore it from the newest backup.")
	case slices.Contains(p.from.deleted(), id):
		return api.Errorf(api.CodeConnectionNotFound, "%s was deleted, and its key is erased from the keyring, so no copy of this backup can give it back.", id)
	case !p.stores[id] && slices.Contains(p.summary.Damaged, id):
		return invalid("%s could not be read when it was made", id)
	case !p.stores[id] && p.from.keys != nil:
		return badKeyring(p.from.keyringPath, errors.New("its key for "+id+" is damaged or missing"))
	case !p.stores[id]:
		return invalid("the store of %s is missing", id)
	case !p.loaded:
		if err := p.convert(); err != nil {
			return unusable(err)
		}
	}
	if files := filepath.Join(p.into.Connections(), p.row.ID, runs.HomeDir); exists(files) {
		dir := p.draft.Stores.Dir(p.draft.ID)
		if err := errors.Join(os.Rename(files, filepath.Join(dir, runs.HomeDir)), syncTree(dir)); err != nil {
			return boltfile.WriteError(err)
		}
	}
	return p.draft.Stores.Use(p.draft.ID, func(store *vault.Store) error { return store.Save(credentials.WithoutSignIn()) })
}

func (p *picker) entry(header *tar.Header, content *tar.Reader) (err error) {
	id := p.row.ID
	switch {
	case header.Name == controlName:
		if err = p.unpacker.entry(header, content); err == nil {
			err = p.choose()
		}
	case header.Name == partName(id, "1") && p.stores[id]:
		err = invalid("it holds %s twice", id)
	case header.Name == partName(id, "1"):
		p.loaded, err = p.loadStore(p.draft.Stores, p.draft.ID, id, content)
		p.stores[id] = p.loaded
	case header.Name == closingName || strings.HasPrefix(header.Name, path.Join(connectionsDir, id)+"/") && id != "":
		err = p.unpacker.entry(header, content)
	}
	return err
}

func (p *picker) choose() error {
	db, err := controldb.Open(p.into.ControlDB())
	if err != nil {
		return unusable(err)
	}
	defer db.Close()
	var held, matching []string
	err = db.View(func(tx *controldb.Tx) error {
		for id, conn := range controldb.Connections.All(tx) {
			named := id + " (" + conn.DisplayName + ")"
			held = append(held, named)
			if id == p.wanted || strings.EqualFold(conn.DisplayName, p.wanted) {
				p.row, matching = conn, append(matching, named)
			}
		}
		return tx.CheckIDs()
	})
	const mostListed = 20
	switch {
	case err != nil:
		return unusable(err)
	case len(held) == 0:
		return api.Errorf(api.CodeConnectionNotFound, "The backup has no connections.")
	case len(matching) == 0:
		return api.Errorf(api.CodeConnectionNotFound, "The backup has no connection %s. It has %s.", ids.Mention(p.wanted), listSome(held, mostListed))
	case len(matching) > 1:
		return api.Errorf(api.CodeAmbiguousConnection, "The backup has several connections of that name: %s.", listSome(matching, mostListed)).Next("Give the id.")
	}
	return p.draft.Check(p.row)
}

func listSome(items []string, most int) string {
	if len(items) > most {
		return strings.Join(items[:most], ", ") + " and more"
	}
	return strings.Join(items, ", ")
}

// convert seals a store of format 1 that was unpacked.
func (p *picker) convert() error {
	unpacked, err := vault.NewPool(p.into.Connections(), keys.Options{Home: home.Dir(p.draft.Scratch)})
	if err != nil {
		return boltfile.WriteError(err)
	}
	defer unpacked.Close()
	return unpacked.Use(p.row.ID, func(store *vault.Store) error {
		dump, feed := io.Pipe()
		dumped := make(chan error)
		go func() {
			_, _, err := store.Dump(feed)
			feed.CloseWithError(err)
			dumped <- err
		}()
		err := p.draft.Stores.Load(p.draft.ID, dump)
		_ = dump.Close()
		if cause := <-dumped; cause != nil && !errors.Is(cause, io.ErrClosedPipe) {
			return cause
		}
		return err
	})
}
