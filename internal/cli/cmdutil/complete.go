package cmdutil

import (
	"context"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

// Suggester returns completions, given the arguments before the one being typed.
type Suggester func(ctx context.Context, c *client.Client, args []string) []cobra.Completion

// CompleteArgs completes each argument with its suggester; nil means file names.
func (f *Factory) CompleteArgs(suggesters ...Suggester) cobra.CompletionFunc {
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

// CompleteFlag completes a flag's value.
func (f *Factory) CompleteFlag(cmd *cobra.Command, flag string, suggest Suggester) {
	_ = cmd.RegisterFlagCompletionFunc(flag, f.complete(suggest)) // fails only for a flag that is not there
}

// AddCompletedFlag adds a string flag, empty by default, whose value suggest completes.
func (f *Factory) AddCompletedFlag(cmd *cobra.Command, value *string, name, usage string, suggest Suggester) {
	cmd.Flags().StringVar(value, name, "", usage)
	f.CompleteFlag(cmd, name, suggest)
}

// complete never starts the daemon, and never keeps the shell waiting.
func (f *Factory) complete(suggest Suggester) cobra.CompletionFunc {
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

// Suggestions turns items into completions that are safe for a terminal.
func Suggestions[T any](items []T, describe func(T) (value, description string)) []cobra.Completion {
	out := make([]cobra.Completion, len(items))
	for i, item := range items {
		value, description := describe(item)
		out[i] = cobra.CompletionWithDesc(ui.Clean(value), ui.Clean(description))
	}
	return out
}

// ConnectionIDs suggests the connections with a status.
func ConnectionIDs(status api.ConnectionStatus) Suggester {
	return func(ctx context.Context, c *client.Client, _ []string) []cobra.Completion {
		list, _ := c.Connections(ctx, api.ConnectionFilter{Status: status, Brief: true})
		return Suggestions(list.Data, func(conn api.Connection) (string, string) {
			return conn.ConnectionID, conn.DisplayName + " (" + conn.ConnectorKey + ")"
		})
	}
}

func ConnectorKeys(ctx context.Context, c *client.Client, _ []string) []cobra.Completion {
	list, _ := c.Connectors(ctx, api.Page{Limit: MaxPageSize})
	return Suggestions(list.Data, func(k api.Connector) (string, string) { return k.ConnectorKey, k.DisplayName })
}

// StreamNames suggests the streams of the connection in the first argument.
func StreamNames(ctx context.Context, c *client.Client, args []string) []cobra.Completion {
	key := ArgAt(args, 0)
	if IsConnectionID(key) {
		conn, _ := c.Connection(ctx, key)
		key = conn.ConnectorKey
	}
	connector, _ := c.Connector(ctx, key)
	return Suggestions(connector.Streams, func(s api.ConnectorStream) (string, string) { return s.Name, s.Description })
}

// RunIDs suggests the runs with a status.
func RunIDs(status api.RunStatus) Suggester {
	return func(ctx context.Context, c *client.Client, _ []string) []cobra.Completion {
		list, _ := c.Runs(ctx, api.RunFilter{Status: status})
		return Suggestions(list.Data, func(run api.Run) (string, string) {
			return run.RunID, run.ConnectorKey + ", " + string(run.Status) + ", " + ui.Ago(run.StartedAt)
		})
	}
}

func AuthConfigIDs(ctx context.Context, c *client.Client, _ []string) []cobra.Completion {
	list, _ := c.AuthConfigs(ctx, api.AuthConfigFilter{})
	return Suggestions(list.Data, func(config api.AuthConfig) (string, string) {
		return config.AuthConfigID, config.Name + " (" + config.ConnectorKey + ")"
	})
}

func OrgNames(ctx context.Context, c *client.Client, _ []string) []cobra.Completion {
	list, _ := c.Orgs(ctx, api.Page{})
	return Suggestions(list.Data, func(org api.Org) (string, string) { return org.Name, org.OrgID })
}

func ProjectNames(ctx context.Context, c *client.Client, _ []string) []cobra.Completion {
	list, _ := c.Projects(ctx, api.Page{})
	return Suggestions(list.Data, func(project api.Project) (string, string) { return project.Name, project.ProjectID })
}
