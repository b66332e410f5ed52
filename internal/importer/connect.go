package importer

import (
	"context"
	"errors"
	"io"
	"maps"
	"path"
	"slices"
	"strings"

	"pdpp/internal/base/naming"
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
	// Began, if not nil, is told of the part's run.
	Began func(api.RunStarted)
	// Await returns a connector's run once it has ended. By then the survey's files are no longer in use.
	Await func(ctx context.Context, runID string) (api.Run, error)
}

func (o Options) began(started api.RunStarted) {
	if o.Began != nil {
		o.Began(started)
	}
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
		return p.isReadBy(conn.ConnectorKey), nil
	}
	connector, err := c.Connector(ctx, conn.ConnectorKey)
	if err != nil {
		return false, err
	}
	sample, err := p.sample()
	return err == nil && sample.fit(connector) >= 0, err
}

func (p *Part) madeInto(ctx context.Context, c *client.Client, conn api.Connection) bool {
	if p.Reader == exportkind.Reader {
		return p.wasRestoredInto(ctx, c, conn)
	}
	source := conn.Settings["path"]
	return strings.HasPrefix(path.Base(source), p.uploadID()) || slices.ContainsFunc(p.roots(), func(root string) bool {
		return slices.ContainsFunc(walk.Paths(source), func(known string) bool { return sameFile(root, known) })
	})
}

// start runs a connection on the part's files, and sets conn once there is one.
// Whoever may not name the paths uploads them.
func (p *Part) start(ctx context.Context, c *client.Client, opts Options, conn *api.Connection) (started api.RunStarted, err error) {
	connector, err := p.Connector(ctx, c)
	if err != nil {
		return started, err
	}
	// A request is seen through, since an interrupted one could leave a run that nobody was told of.
	steady := context.WithoutCancel(ctx)
	settings := p.settings(connector, opts)
	byPath := maps.Clone(settings)
	byPath["path"], byPath["leave_out"] = strings.Join(p.roots(), "\n"), strings.Join(p.leaveOut(), "\n")
	upload := opts.Upload || !path.IsAbs(p.files[0].Root)

	if opts.Into != nil {
		*conn = *opts.Into
		if !upload {
			started, err = c.StartRun(steady, conn.ConnectionID, api.RunOptions{Source: &api.RunSource{Settings: byPath}})
			upload = api.CodeOf(err) == api.CodePathNotAllowed
		}
		if !upload {
			return started, err
		}
		if err := p.upload(ctx, c, conn.ConnectionID, opts); err != nil {
			return started, err
		}
		settings["leave_out"] = ""
		return c.StartRun(steady, conn.ConnectionID, api.RunOptions{Source: &api.RunSource{Settings: settings, Upload: p.uploadName()}})
	}

	if !upload {
		*conn, err = p.create(ctx, c, connector, byPath, opts)
		upload = api.CodeOf(err) == api.CodePathNotAllowed
	}
	if upload {
		if *conn, err = p.create(ctx, c, connector, settings, opts); err == nil {
			err = p.upload(ctx, c, conn.ConnectionID, opts)
		}
	}
	if err != nil {
		return started, err
	}
	return c.StartRun(steady, conn.ConnectionID, api.RunOptions{})
}

func (p *Part) settings(connector api.Connector, opts Options) map[string]string {
	settings := map[string]string{}
	if p.Reader == mailkind.Reader && (opts.Into == nil || opts.Into.Settings["attachments"] == "") {
		settings["attachments"] = "true"
	}
	if p.layout != "" || opts.Into != nil && opts.Into.Settings["layout"] != "" {
		settings["layout"] = p.layout
	}
	for _, input := range connector.Inputs {
		if value, ok := opts.Settings[input.Name]; ok {
			settings[input.Name] = value
		}
	}
	return settings
}

// create sees its request through, since an interrupted one could leave a
// connection that nobody was told of.
func (p *Part) create(ctx context.Context, c *client.Client, connector api.Connector, settings map[string]string, opts Options) (api.Connection, error) {
	ctx = context.WithoutCancel(ctx)

	name := opts.Name
	if name == "" {
		var err error
		if name, err = FreeName(ctx, c, p.Name()); err != nil {
			return api.Connection{}, err
		}
	}
	return c.AddConnection(ctx, api.NewConnection{
		ConnectorID: connector.ConnectorKey, DisplayName: name, Project: opts.Project, Settings: settings, WithoutSource: settings["path"] == "",
	})
}

// FreeName numbers a name that is taken, since commands accept a name for an id.
func FreeName(ctx context.Context, c *client.Client, wanted string) (string, error) {
	list, err := c.Connections(ctx, api.ConnectionFilter{Brief: true})
	taken := make([]string, len(list.Data))
	for i, conn := range list.Data {
		taken[i] = conn.DisplayName
	}
	return naming.Free(wanted, taken), err
}

// upload sends the part's files. A connection that was there holds them until its run has read them.
func (p *Part) upload(ctx context.Context, c *client.Client, id string, opts Options) error {
	send := func(content io.Reader) error {
		_, err := c.UploadSource(ctx, id, api.SourceUpload{FileName: p.uploadName(), Hold: opts.Into != nil}, &metered{Reader: content, report: func(done int64) {
			opts.progress("Uploading "+p.Place(), done, p.Bytes)
		}})
		return err
	}
	// Passing over the rest of a compressed tar can take longer than the daemon waits for a body.
	if slices.ContainsFunc(p.files, walk.File.InStream) {
		packed, err := spool.New(p.survey.walker.TempDir)
		if err != nil {
			return err
		}
		defer packed.Close()
		if err := p.pack(packed); err != nil {
			return coded(err)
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
	err := send(reader)
	_ = reader.Close() // never fails
	if cause, ok := errors.AsType[*walk.Error](<-packed); ok {
		err = refusal(cause)
	}
	return err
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
