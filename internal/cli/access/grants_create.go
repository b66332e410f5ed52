package access

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

type grantsCreateOptions struct {
	client, purpose, tokenPath    string
	connections, streams          []string
	fields, records               []string
	since, until                  timeFlag
	expires                       cmdutil.DurationFlag
	existingOnly, dryRun, assumed bool
}

func newGrantsCreateCmd(f *cmdutil.Factory) *cobra.Command {
	var opts grantsCreateOptions
	cmd := &cobra.Command{
		Use:   "create --client NAME --connection ID",
		Short: "Let a client read some streams, fields and times",
		Long: `Give a client a token that reads part of your data and can do nothing else. You
see what it will cover first, and on a terminal you are asked to agree.

A grant covers connections of one connector, and never changes: to narrow one,
revoke it and make another. Its token is shown once.`,
		Example: `  pdppctl grants create --client Digest --connection mbox --expires 30d \
      --stream messages --fields date,from,subject --since 2026-01-01
  pdppctl grants create --client Assistant --connection github \
      --stream '*' --save-token assistant.token`,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if cmd.Flags().Changed("fields") && len(opts.fields) == 0 {
				return cmdutil.Usagef("--fields is empty; leave it out to grant all fields.")
			}
			return runGrantsCreate(cmd.Context(), f, opts)
		},
	}
	flags := cmd.Flags()
	flags.StringVar(&opts.client, "client", "", "Your `NAME` for whoever gets the token")
	flags.StringSliceVar(&opts.connections, "connection", nil, "Cover the connection `ID` (repeatable)")
	flags.StringArrayVar(&opts.streams, "stream", nil, "Cover the stream `NAME`, or NAME:a,b with those fields, or * (repeatable)")
	flags.StringSliceVar(&opts.fields, "fields", nil, "Show only these `FIELDS`, with commas between")
	flags.StringArrayVar(&opts.records, "record", nil, "Show only the record with this `KEY` (repeatable)")
	flags.Var(&opts.since, "since", "Show only records from `TIME` on")
	flags.Var(&opts.until, "until", "Show only records from before `TIME`")
	flags.BoolVar(&opts.existingOnly, "existing-only", false, "Hide records that are collected later")
	flags.Var(&opts.expires, "expires", "End it after `DURATION`, such as 12h or 30d")
	flags.StringVar(&opts.purpose, "purpose", "", "Note what it is for, as `TEXT`")
	flags.StringVar(&opts.tokenPath, "save-token", "", "Put the token in a new private `FILE`, not on the screen")
	flags.BoolVar(&opts.dryRun, "dry-run", false, "Show what it would cover, and stop")
	flags.BoolVar(&opts.assumed, "yes", false, "Do not ask")
	f.CompleteFlag(cmd, "connection", cmdutil.ConnectionIDs(cmdutil.AnyStatus))
	f.CompleteFlag(cmd, "stream", func(ctx context.Context, c *client.Client, _ []string) []cobra.Completion {
		return cmdutil.StreamNames(ctx, c, opts.connections)
	})
	return cmd
}

func (opts grantsCreateOptions) request(ctx context.Context, f *cmdutil.Factory) (req api.NewGrant, err error) {
	if opts.client == "" {
		return req, cmdutil.Usagef("Say who the grant is for, with --client NAME.")
	}
	if len(opts.connections) == 0 {
		opts.connections = []string{""}
		if !f.IO.CanPrompt() {
			return req, cmdutil.Usagef(`Say what the grant covers, with --connection ID; "pdppctl connections list" shows the ids.`)
		}
	}
	req = api.NewGrant{ClientName: opts.client, PurposeDescription: opts.purpose, ExpiresInSeconds: opts.expires.Seconds()}
	if opts.existingOnly {
		req.AccessMode = api.AccessSingleUse
	}
	for _, name := range opts.connections {
		_, id, err := f.Connection(ctx, name, cmdutil.AnyStatus)
		if err != nil {
			return req, err
		}
		req.ConnectionIDs = append(req.ConnectionIDs, id)
	}
	if len(opts.streams) == 0 {
		opts.streams = []string{""}
	}
	for _, text := range opts.streams {
		stream := api.StreamRequest{Name: text, Fields: opts.fields, Resources: opts.records}
		if name, fields, narrowed := strings.Cut(text, ":"); narrowed {
			stream.Name, stream.Fields = name, strings.Split(fields, ",")
		}
		stream.TimeRange = api.TimeRange{Since: wholeSeconds(opts.since), Until: wholeSeconds(opts.until)}
		req.Streams = append(req.Streams, stream)
	}
	return req, nil
}

func wholeSeconds(flag timeFlag) *time.Time {
	if flag.IsZero() {
		return nil
	}
	// The offset tells the daemon whose days are meant.
	return new(flag.Truncate(time.Second))
}

func runGrantsCreate(ctx context.Context, f *cmdutil.Factory, opts grantsCreateOptions) error {
	req, err := opts.request(ctx, f)
	if err != nil {
		return err
	}
	c, err := f.Client(ctx)
	if err != nil {
		return err
	}
	preview, err := c.PreviewGrant(ctx, req)
	if err != nil {
		return err
	}
	if opts.dryRun {
		return f.Print(preview, func(w *ui.Writer) { printGrantPreview(w, preview) })
	}
	printGrantPreview(f.IO.Err, preview)
	f.IO.Err.Printf("\n")
	if f.IO.CanPrompt() && !opts.assumed {
		if agreed, err := f.IO.Confirm(ctx, "Grant this?", false); err != nil {
			return err
		} else if !agreed {
			return ui.ErrCancelled
		}
	}
	req.Revision = preview.Revision
	grant, err := issueGrant(ctx, c, req, cmdutil.ExpandTilde(opts.tokenPath))
	if err != nil {
		return err
	}
	return f.Print(grant, func(w *ui.Writer) {
		w.Field("outcome", w.Good("granted"))
		w.Field("grant_id", grant.GrantID)
		w.Field("expires_at", cmdutil.OptionalTime(grant.ExpiresAt))
		w.Field("token_file", opts.tokenPath)
		if grant.Token != "" {
			w.Field("token", w.Bold(grant.Token))
			f.IO.Err.Sayf("Give the token to the client now; it is not shown again.")
		}
	})
}

// issueGrant moves the token into a file, if one is named. The file is made
// first, so that a bad path leaves no grant behind.
func issueGrant(ctx context.Context, c *client.Client, req api.NewGrant, tokenPath string) (api.Grant, error) {
	if tokenPath == "" {
		return c.CreateGrant(ctx, req)
	}
	file, err := os.OpenFile(tokenPath, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if errors.Is(err, fs.ErrExist) {
		return api.Grant{}, cmdutil.Usagef("%s already exists, so nothing was granted; choose another name.", tokenPath)
	} else if err != nil {
		return api.Grant{}, cmdutil.Failf("Nothing was granted, because the token could not be saved: %v.", err)
	}
	grant, err := c.CreateGrant(ctx, req)
	if err == nil {
		_, err = file.WriteString(grant.Token + "\n")
	}
	if err = errors.Join(err, file.Close()); err != nil {
		_ = os.Remove(tokenPath)
		if grant.GrantID != "" {
			err = cmdutil.Failf("The token could not be saved, so the grant is of no use: %v.", err).Next("pdppctl grants revoke %s", grant.GrantID)
		}
	}
	grant.Token = ""
	return grant, err
}
