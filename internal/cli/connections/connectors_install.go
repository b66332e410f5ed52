package connections

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ndjson"
	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

const maxManifestBytes = 8 << 20

type installOptions struct {
	sandbox api.SandboxMode
	replace bool
}

func newConnectorsInstallCmd(f *cmdutil.Factory) *cobra.Command {
	var opts installOptions
	cmd := &cobra.Command{
		Use:   "install MANIFEST [-- COMMAND ARG...]",
		Short: "Add a connector, or replace one",
		Long: `Add a connector from its manifest. COMMAND is the program that collects; it will
run as you, in the present directory and with the present PATH. Without one, the
connector only takes what "pdppctl records ingest" or the API sends it.

In place of MANIFEST, give a checkout of the PDPP repository to install all its
connectors. COMMAND is then what runs each one's script, by default node.

The default sandbox keeps a connector from pdpp's own files and from other
connections. The strict one lets it read only its inputs, write only its own
folders, and use the network only if its manifest asks. Installing again keeps
the sandbox that was chosen before.`,
		Example: `  pdppctl connectors install notes.json --sandbox strict -- node notes.js
  pdppctl connectors install ~/src/pdpp
  pdppctl connectors install notes.json`,
		Args: func(cmd *cobra.Command, args []string) error {
			if dash := cmd.ArgsLenAtDash(); dash != 1 && len(args) > 1 {
				return cmdutil.Usagef("Give one manifest, then -- and the command. Usage: %s", cmd.UseLine())
			}
			return cmdutil.Positional("MANIFEST", "[COMMAND...]")(cmd, args)
		},
		DisableFlagsInUseLine: true,
		RunE: func(cmd *cobra.Command, args []string) error {
			path := cmdutil.ExpandTilde(args[0])
			if isFolder(path) {
				return runCheckoutInstall(cmd.Context(), f, opts, path, args[1:])
			}
			return runConnectorsInstall(cmd.Context(), f, opts, args[0], args[1:])
		},
	}
	cmdutil.AddChoiceFlag(cmd, &opts.sandbox, "sandbox", "Confine it in this `MODE`", api.SandboxDefault, api.SandboxStrict, api.SandboxOff)
	cmd.Flags().BoolVar(&opts.replace, "replace", false, "Do not ask before replacing a built-in connector")
	return cmd
}

func runConnectorsInstall(ctx context.Context, f *cmdutil.Factory, opts installOptions, manifestPath string, command []string) error {
	manifest, err := readManifest(manifestPath)
	if err != nil {
		return err
	}
	request := api.InstallConnector{Manifest: manifest, Sandbox: opts.sandbox}
	if len(command) > 0 {
		if request.Command, err = resolveCommand(command); err != nil {
			return err
		}
		if request.Dir, err = os.Getwd(); err != nil {
			return err
		}
		request.Path = os.Getenv("PATH")
	}
	c, err := f.Client(ctx)
	if err != nil {
		return err
	}
	// With connections, the daemon refuses whatever the answer would be.
	if builtIn, taken := builtInFor(ctx, c, manifest); taken && builtIn.ConnectionCount == 0 && !opts.replace && f.IO.CanPrompt() {
		if yes, err := confirmReplacing(ctx, f, builtIn); err != nil {
			return err
		} else if !yes {
			return api.Errorf(cmdutil.CodeCancelled, "Nothing was installed.").Next("To have both, change connector_key in a copy of the manifest.")
		}
	}
	connector, err := c.InstallConnector(ctx, request)
	if err != nil {
		return err
	}
	warnOfReplacing(f, connector)
	return f.Print(connector, func(w *ui.Writer) {
		w.Field("outcome", w.Good("installed"))
		w.Field("connector_key", connector.ConnectorKey)
		w.Field("streams", connectorStreams(connector))
		w.Field("command", cmdutil.ShellWords(connector.Command))
		printSandbox(w, connector.Sandbox)
		w.Next("%s", addCommand(connector))
	})
}

// builtInFor returns the built-in connector that installing the manifest would replace.
func builtInFor(ctx context.Context, c *client.Client, manifest json.RawMessage) (api.Connector, bool) {
	// pkg/connector is not linked in for this, since it would slow the start of every command.
	var names struct {
		Key string `json:"connector_key"`
		ID  string `json:"connector_id"`
		URI string `json:"manifest_uri"`
	}
	_ = json.Unmarshal(manifest, &names) // the daemon says what is wrong with it
	id := strings.TrimRight(cmp.Or(names.ID, names.URI), "/")
	present, err := c.Connector(ctx, cmp.Or(names.Key, id[strings.LastIndexAny(id, "/:")+1:]))
	return present, err == nil && present.BuiltIn
}

func confirmReplacing(ctx context.Context, f *cmdutil.Factory, builtIn api.Connector) (bool, error) {
	return f.IO.Confirm(ctx, "Replace the built-in connector "+builtIn.ConnectorKey+" ("+builtIn.DisplayName+")?", false)
}

func warnOfReplacing(f *cmdutil.Factory, installed api.Connector) {
	if installed.ReplacesBuiltIn {
		f.Warnf(`This replaces the built-in connector %s. "pdppctl connectors remove %s" brings that back.`, installed.ConnectorKey, installed.ConnectorKey)
	}
}

func isFolder(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.IsDir()
}

func readManifest(path string) (json.RawMessage, error) {
	file, err := os.Open(cmdutil.ExpandTilde(path))
	if err != nil {
		return nil, cmdutil.Failf("The manifest cannot be read: %v.", err)
	}
	defer file.Close()
	text, err := io.ReadAll(io.LimitReader(ndjson.Decode(file), maxManifestBytes+1))
	if err != nil {
		return nil, cmdutil.Failf("The manifest cannot be read: %v.", err)
	}
	if len(text) > maxManifestBytes {
		return nil, api.Errorf(api.CodeInvalidManifest, "%s is larger than a manifest may be (%d MiB).", path, maxManifestBytes>>20)
	}
	var manifest json.RawMessage
	if syntax, ok := errors.AsType[*json.SyntaxError](json.Unmarshal(text, &manifest)); ok {
		line := 1 + bytes.Count(text[:syntax.Offset], []byte("\n"))
		return nil, api.Errorf(api.CodeInvalidManifest, "%s is not JSON: line %d: %v.", path, line, syntax)
	}
	return manifest, nil
}

// resolveCommand fixes the program now, since the daemon has a PATH of its own.
func resolveCommand(command []string) ([]string, error) {
	program, err := exec.LookPath(command[0])
	if lookup, ok := errors.AsType[*exec.Error](err); ok && !errors.Is(err, exec.ErrDot) {
		return nil, cmdutil.Failf("%s cannot be run: %v.", command[0], lookup.Err)
	}
	program, err = filepath.Abs(program)
	return append([]string{program}, command[1:]...), err
}
