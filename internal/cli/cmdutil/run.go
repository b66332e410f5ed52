package cmdutil

import (
	"context"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

// RunE is the field of that name in a cobra.Command.
type RunE = func(cmd *cobra.Command, args []string) error

// Work is what a command does once it has a client.
type Work func(ctx context.Context, c *client.Client, args []string) error

// WithClient reaches the daemon, and then does work.
func (f *Factory) WithClient(work Work) RunE {
	return func(cmd *cobra.Command, args []string) error {
		c, err := f.Client(cmd.Context())
		if err != nil {
			return err
		}
		return work(cmd.Context(), c, args)
	}
}

// WithConnection does work with args[0] set to the id that [Factory.Connection] finds for it.
func (f *Factory) WithConnection(status api.ConnectionStatus, work Work) RunE {
	return func(cmd *cobra.Command, args []string) error {
		c, id, err := f.Connection(cmd.Context(), ArgAt(args, 0), status)
		if err != nil {
			return err
		}
		return work(cmd.Context(), c, append([]string{id}, args[min(1, len(args)):]...))
	}
}

// Outcome is for a command that changes something: its failure prints as "outcome: CODE".
func Outcome(run RunE) RunE {
	return func(cmd *cobra.Command, args []string) error { return AsOutcome(run(cmd, args)) }
}

// Call is the work of passing args[0] to a method of the client and printing the answer.
func Call[T any](f *Factory, method func(*client.Client, context.Context, string) (T, error), human func(*ui.Writer, T)) Work {
	return func(ctx context.Context, c *client.Client, args []string) error {
		answer, err := method(c, ctx, args[0])
		if err != nil {
			return err
		}
		return f.Print(answer, func(w *ui.Writer) { human(w, answer) })
	}
}

// ListAll prints every page that a method of the client returns. It sets the listing's Pages and Fetch.
func ListAll[T any](f *Factory, method func(*client.Client, context.Context, api.Page) (api.List[T], error), l Listing[T]) RunE {
	return f.WithClient(func(ctx context.Context, c *client.Client, _ []string) error {
		l.Pages, l.Fetch = Everything, func(page api.Page) (api.List[T], error) { return method(c, ctx, page) }
		return l.Print(f)
	})
}

// WithConnectionFilter first replaces a flag's value, if it has one, by the id of the connection that it names.
func (f *Factory) WithConnectionFilter(name *string, work Work) RunE {
	return f.WithClient(func(ctx context.Context, c *client.Client, args []string) (err error) {
		if *name != "" {
			if _, *name, err = f.Connection(ctx, *name, AnyStatus); err != nil {
				return err
			}
		}
		return work(ctx, c, args)
	})
}
