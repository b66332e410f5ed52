package cli

import (
	"context"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

// suggester returns completions, given the arguments before the one being typed.
type suggester func(ctx context.Context, c *client.Client, args []string) []cobra.Completion

// completeArgs completes each argument with its suggester; nil means file names.
func (f *Factory) completeArgs(suggesters ...suggester) cobra.CompletionFunc {
	return func(cmd *cobra.Command, args []string, typed string) ([]cobra.Completion, cobra.ShellCompDirective) {
		switch {
		case len(args) >= len(suggesters):
			return nil, cobra.ShellCompDirectiveNoFileComp
		case suggesters[len(args)] == nil:
			return nil, cobra.ShellCompDirectiveDefault
		}
		return f.complete(suggesters[len(args)])(cmd, args, typed)
	}
}

// completeFlag completes a flag's value.
func (f *Factory) completeFlag(cmd *cobra.Command, flag string, suggest suggester) {
	_ = cmd.RegisterFlagCompletionFunc(flag, f.complete(suggest)) // fails only for a flag that is not there
}

// complete never starts the daemon, and never keeps the shell waiting.
func (f *Factory) complete(suggest suggester) cobra.CompletionFunc {
	return func(cmd *cobra.Command, args []string, typed string) ([]cobra.Completion, cobra.ShellCompDirective) {
		var matches []cobra.Completion
		if c, ok := f.runningClient(); ok {
			ctx, cancel := context.WithTimeout(cmd.Context(), 2*time.Second)
			defer cancel()
			for _, candidate := range suggest(ctx, c, args) {
				if strings.HasPrefix(candidate, typed) {
					matches = append(matches, candidate)
				}
			}
		}
		return matches, cobra.ShellCompDirectiveNoFileComp
	}
}

func suggestions[T any](items []T, describe func(T) (value, description string)) []cobra.Completion {
	out := make([]cobra.Completion, len(items))
	for i, item := range items {
		value, description := describe(item)
		out[i] = cobra.CompletionWithDesc(ui.Clean(value), ui.Clean(description))
	}
	return out
}

func connectionIDs(status api.ConnectionStatus) suggester {
	return func(ctx context.Context, c *client.Client, _ []string) []cobra.Completion {
		list, _ := c.Connections(ctx, api.ConnectionFilter{Status: status, Brief: true})
		return suggestions(list.Data, func(conn api.Connection) (string, string) {
			return conn.ConnectionID, conn.DisplayName + " (" + conn.ConnectorKey + ")"
		})
	}
}

func connectorKeys(ctx context.Context, c *client.Client, _ []string) []cobra.Completion {
	list, _ := c.Connectors(ctx, api.Page{Limit: maxPageSize})
	return suggestions(list.Data, func(k api.Connector) (string, string) { return k.ConnectorKey, k.DisplayName })
}

// streamNames suggests the streams of the connection in the first argument.
func streamNames(ctx context.Context, c *client.Client, args []string) []cobra.Completion {
	key := argAt(args, 0)
	if isConnectionID(key) {
		conn, _ := c.Connection(ctx, key)
		key = conn.ConnectorKey
	}
	connector, _ := c.Connector(ctx, key)
	return suggestions(connector.Streams, func(s api.ConnectorStream) (string, string) { return s.Name, s.Description })
}

func runIDs(status api.RunStatus) suggester {
	return func(ctx context.Context, c *client.Client, _ []string) []cobra.Completion {
		list, _ := c.Runs(ctx, api.RunFilter{Status: status})
		return suggestions(list.Data, func(run api.Run) (string, string) {
			return run.RunID, run.ConnectorKey + ", " + string(run.Status) + ", " + ui.Ago(run.StartedAt)
		})
	}
}
