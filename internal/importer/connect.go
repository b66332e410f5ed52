package importer

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"path"
	"slices"
	"strings"

	"pdpp/internal/base/spool"
	"pdpp/internal/connectors/format/exportkind"
	"pdpp/internal/connectors/mbox/mailkind"
	"pdpp/internal/domain/walk"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

// Options is what the owner chose for a part.
type Options struct {
	// Name and Project are for a new connection. Both may be empty.
	Name, Project string
	// Into is the connection to add to, if any.
	Into *api.Connection
	// Settings are given to each connector that declares them.
	Settings map[string]string
	// Upload sends a copy of the files, even if the daemon could be told their paths.
	Upload bool
	// Progress, if not nil, is told how far an upload or a restore has come.
	Progress func(message string, done, total int64)
}

func (o Options) progress(message string, done, total int64) {
	if o.Progress != nil {
		o.Progress(message, done, total)
	}
}

// Connector returns the connector that takes the part.
func (p *Part) Connector(ctx context.Context, c *client.Client) (api.Connector, error) {
	if p.Reader == exportkind.Reader {
		return p.exportedBy(ctx, c)
	}
	return c.Connector(ctx, string(p.Reader))
}

// Fits reports whether the part can be added to a connection.
func (p *Part) Fits(ctx context.Context, c *client.Client, conn api.Connection) (bool, error) {
	if p.Reader != exportkind.Reader {
		return conn.ConnectorKey == string(p.Reader), nil
	}
	connector, err := c.Connector(ctx, conn.ConnectorKey)
	if err != nil {
		return false, err
	}
	sample, err := p.sample()
	return err == nil && sample.fit(connector) >= 0, err
}

// Twin returns the active connection that was made from the same paths, or nil.
// project may be empty.
func (p *Part) Twin(ctx context.Context, c *client.Client, project string) (*api.Connection, error) {
	connector, err := p.Connector(ctx, c)
	if err != nil {
		return nil, err
	}
	list, err := c.Connections(ctx, api.ConnectionFilter{ConnectorID: connector.ConnectorKey, Status: api.StatusActive, Project: project, Brief: true})
	if err != nil {
		return nil, err
	}
	for _, row := range slices.Backward(list.Data) {
		conn, err := c.Connection(ctx, row.ConnectionID)
		if err == nil && p.madeInto(ctx, c, conn) { // one that cannot be read is no place to add to
			return &conn, nil
		}
	}
	return nil, ctx.Err()
}

func (p *Part) madeInto(ctx context.Context, c *client.Client, conn api.Connection) bool {
	if p.Reader == exportkind.Reader {
		return p.wasRestoredInto(ctx, c, conn)
	}
	source := conn.Settings["path"]
	return path.Base(source) == p.uploadName() || slices.ContainsFunc(p.roots(), func(root string) bool {
		return slices.ContainsFunc(walk.Paths(source), func(known string) bool { return sameFile(root, known) })
	})
}

// Connect points a connection at the part's files, without running it. It makes
// the connection unless opts.Into is set. Whoever may not name the paths uploads them.
func (p *Part) Connect(ctx context.Context, c *client.Client, opts Options) (conn api.Connection, err error) {
	connector, err := p.Connector(ctx, c)
	if err != nil {
		return conn, err
	}
	settings := p.settings(connector, opts)
	if !opts.Upload && path.IsAbs(p.files[0].Root) {
		byPath := maps.Clone(settings)
		byPath["path"], byPath["leave_out"] = strings.Join(p.roots(), "\n"), strings.Join(p.leaveOut(), "\n")
		if conn, err = p.configure(ctx, c, connector, byPath, opts); api.CodeOf(err) != api.CodePathNotAllowed {
			return conn, err
		}
	}
	conn = *cmp.Or(opts.Into, &conn)
	if opts.Into == nil {
		if conn, err = p.configure(ctx, c, connector, settings, opts); err != nil {
			return conn, err
		}
	}
	uploaded, err := p.upload(ctx, c, conn.ConnectionID, opts)
	switch {
	case err != nil && opts.Into == nil:
		_, _ = c.DeleteConnection(context.WithoutCancel(ctx), conn.ConnectionID, api.DeleteOptions{}) // the first failure is the one to tell
	case err == nil && opts.Into != nil:
		settings["leave_out"] = ""
		return p.configure(ctx, c, connector, settings, opts)
	}
	return uploaded, err
}

func (p *Part) settings(connector api.Connector, opts Options) map[string]string {
	settings := map[string]string{}
	if p.Reader == mailkind.Reader && (opts.Into == nil || opts.Into.Settings["attachments"] == "") {
		settings["attachments"] = "true"
	}
	for _, input := range connector.Inputs {
		if value, ok := opts.Settings[input.Name]; ok {
			settings[input.Name] = value
		}
	}
	return settings
}

// configure sees its request through, since an interrupted one could leave a
// connection that nobody was told of.
func (p *Part) configure(ctx context.Context, c *client.Client, connector api.Connector, settings map[string]string, opts Options) (api.Connection, error) {
	ctx = context.WithoutCancel(ctx)
	if opts.Into != nil {
		return c.ReconfigureConnection(ctx, opts.Into.ConnectionID, api.Reconfigure{Settings: settings})
	}
	name := opts.Name
	if name == "" {
		var err error
		if name, err = freeName(ctx, c, p.Name()); err != nil {
			return api.Connection{}, err
		}
	}
	return c.AddConnection(ctx, api.NewConnection{
		ConnectorID: connector.ConnectorKey, DisplayName: name, Project: opts.Project, Settings: settings, WithoutSource: settings["path"] == "",
	})
}

// freeName numbers a name that is taken, since commands accept a name for an id.
func freeName(ctx context.Context, c *client.Client, wanted string) (string, error) {
	list, err := c.Connections(ctx, api.ConnectionFilter{Brief: true})
	name := wanted
	for n := 2; slices.ContainsFunc(list.Data, func(conn api.Connection) bool { return strings.EqualFold(conn.DisplayName, name) }); n++ {
		name = fmt.Sprintf("%s (%d)", wanted, n)
	}
	return name, err
}

func (p *Part) upload(ctx context.Context, c *client.Client, id string, opts Options) (api.Connection, error) {
	send := func(content io.Reader) (api.Connection, error) {
		return c.UploadSource(ctx, id, api.SourceUpload{FileName: p.uploadName()}, &metered{Reader: content, report: func(done int64) {
			opts.progress("Uploading "+p.Place(), done, p.Bytes)
		}})
	}
	// Passing over the rest of a compressed tar can take longer than the daemon waits for a body.
	if slices.ContainsFunc(p.files, walk.File.InStream) {
		packed, err := spool.New(p.survey.walker.TempDir)
		if err != nil {
			return api.Connection{}, err
		}
		defer packed.Close()
		if err := p.pack(packed); err != nil {
			return api.Connection{}, coded(err)
		}
		return send(io.NewSectionReader(packed, 0, packed.Size()))
	}
	reader, writer := io.Pipe()
	packed := make(chan error, 1)
	go func() {
		err := p.pack(writer)
		writer.CloseWithError(err)
		packed <- err
	}()
	conn, err := send(reader)
	_ = reader.Close() // never fails
	if cause, ok := errors.AsType[*walk.Error](<-packed); ok {
		err = refusal(cause)
	}
	return conn, err
}

func coded(err error) error {
	if cause, ok := errors.AsType[*walk.Error](err); ok {
		return refusal(cause)
	}
	return err
}

type metered struct {
	io.Reader
	done   int64
	report func(done int64)
}

func (m *metered) Read(p []byte) (int, error) {
	n, err := m.Reader.Read(p)
	m.done += int64(n)
	m.report(m.done)
	return n, err
}

// Covers reports whether a run's skip only repeats what the survey has said.
func (s *Survey) Covers(entry api.RunLogEntry) bool {
	switch walk.Code(entry.Reason) {
	case "other_files", walk.Hidden, walk.NotRegular:
		return true
	default:
		return slices.ContainsFunc(s.unread, func(file unread) bool { return file.Reason == entry.Message })
	}
}
