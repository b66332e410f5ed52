package connections

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"io"
	"os"
	"os/exec"
	"path/filepath"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ndjson"
	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
)

const maxManifestBytes = 8 << 20

func newConnectorsInstallCmd(f *cmdutil.Factory) *cobra.Command {
	return &cobra.Command{
		Use:   "install MANIFEST [-- COMMAND ARG...]",
		Short: "Add a connector, or replace one",
		Long: `Add a connector from its manifest. COMMAND is the program that collects; it will
run as you, in the present directory and with the present PATH. Without one, the
connector only takes what "pdppctl records ingest" or the API sends it.`,
		Example: `  pdppctl connectors install ical.json -- node connectors/ical/index.ts
  pdppctl connectors install notes.json`,
		Args: func(cmd *cobra.Command, args []string) error {
			if dash := cmd.ArgsLenAtDash(); dash != 1 && len(args) > 1 {
				return cmdutil.Usagef("Give one manifest, then -- and the command. Usage: %s", cmd.UseLine())
			}
			return cmdutil.Positional("MANIFEST", "[COMMAND...]")(cmd, args)
		},
		DisableFlagsInUseLine: true,
		RunE: func(cmd *cobra.Command, args []string) error {
			return runConnectorsInstall(cmd.Context(), f, args[0], args[1:])
		},
	}
}

func runConnectorsInstall(ctx context.Context, f *cmdutil.Factory, manifestPath string, command []string) error {
	manifest, err := readManifest(manifestPath)
	if err != nil {
		return err
	}
	request := api.InstallConnector{Manifest: manifest}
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
	connector, err := c.InstallConnector(ctx, request)
	if err != nil {
		return err
	}
	return f.Print(connector, func(w *ui.Writer) {
		w.Field("outcome", w.Good("installed"))
		w.Field("connector_key", connector.ConnectorKey)
		w.Field("streams", connectorStreams(connector))
		w.Field("command", cmdutil.ShellWords(connector.Command))
		w.Next("%s", addCommand(connector))
	})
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
