package connections

import (
	"cmp"
	"strings"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

func newConnectorsShowCmd(f *cmdutil.Factory) *cobra.Command {
	return &cobra.Command{
		Use:               "show KEY",
		Short:             "Show what a connector needs and what it collects",
		Example:           "  pdppctl connectors show imap",
		ValidArgsFunction: f.CompleteArgs(cmdutil.ConnectorKeys),
		RunE:              f.WithClient(cmdutil.Call(f, (*client.Client).Connector, printConnector)),
	}
}

func printConnector(w *ui.Writer, k api.Connector) {
	w.Field("connector_key", k.ConnectorKey)
	w.Field("display_name", k.DisplayName)
	w.Field("version", k.Version)
	w.Field("kind", connectorKind(k))
	w.Field("auth", k.AuthKind)
	w.Field("command", cmdutil.ShellWords(k.Command))
	printSandbox(w, k.Sandbox)
	if k.Description != "" {
		w.Printf("\n")
		w.Sayf("%s", k.Description)
	}
	if len(k.Inputs) > 0 {
		w.Printf("\n%s\n", w.Bold("Inputs"))
	}
	for _, input := range k.Inputs {
		term := inputFlag(input)
		switch {
		case input.Enforced:
			term += " (required)"
		case input.Source:
			term += " (your data)"
		case input.Required:
			term += " (usually needed)"
		}
		w.Entry(term, cmp.Or(input.Description, input.Label))
	}
	w.Printf("\n%s\n", w.Bold("Streams"))
	for _, stream := range k.Streams {
		w.Entry(stream.Name, strings.Join(stream.Fields, ", "))
	}
	if len(k.Connections) > 0 {
		w.Printf("\n%s\n", w.Bold("Connections"))
	}
	for _, conn := range k.Connections {
		w.Printf("  %s  %s (%s)\n", conn.ConnectionID, conn.DisplayName, w.Status(conn.Status))
	}
	w.Printf("\n")
	w.Next("%s", addCommand(k))
}

func printSandbox(w *ui.Writer, sandbox *api.Sandbox) {
	if sandbox != nil {
		w.Field("sandbox", sandbox.InForce)
		w.Item("meaning", "%s", sandbox.Summary)
	}
}

func connectorKind(k api.Connector) string {
	switch {
	case k.BuiltIn:
		return "built in"
	case k.IngestOnly:
		return "ingest only"
	case k.ReplacesBuiltIn:
		return "installed over built-in"
	}
	return "installed"
}

func connectorStreams(k api.Connector) string {
	names := make([]string, len(k.Streams))
	for i, stream := range k.Streams {
		names[i] = stream.Name
	}
	return strings.Join(names, ", ")
}

// inputFlag is the flag that gives an input, with a placeholder for its value.
func inputFlag(input api.ConnectorInput) string {
	name := ui.Quote(input.Name)
	switch {
	case input.Secret:
		return "--secret " + name + "=env:VAR"
	case input.Usual != "":
		return "--set " + name + "=" + ui.Quote(input.Usual)
	case input.Folder:
		return "--set " + name + "=FOLDER"
	case input.Path:
		return "--set " + name + "=PATH"
	}
	return "--set " + name + "=VALUE"
}

func addCommand(k api.Connector) string {
	command := "pdppctl connections add " + ui.Quote(k.ConnectorKey)
	for _, input := range k.Inputs {
		if input.Required || input.Source {
			command += " " + inputFlag(input)
		}
	}
	return command
}
