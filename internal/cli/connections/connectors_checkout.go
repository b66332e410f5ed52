package connections

import (
	"context"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

// checkoutPackage is where the PDPP repository keeps manifests/NAME.json and connectors/NAME/index.ts.
const checkoutPackage = "packages/polyfill-connectors"

type installedCheckout struct {
	Connectors []api.Connector   `json:"connectors"`
	Skipped    []skippedManifest `json:"skipped"`
}

type skippedManifest struct {
	Path   string `json:"path"`
	Reason string `json:"reason"`
}

var errBuiltInKept = errors.New("A built-in connector has its key. Pass --replace to use this one instead.") //nolint:staticcheck // shown as it is

func runCheckoutInstall(ctx context.Context, f *cmdutil.Factory, opts installOptions, checkout string, runner []string) error {
	dir, manifests, err := findManifests(checkout)
	if err != nil {
		return err
	}
	if len(runner) > 0 {
		runner, err = resolveCommand(runner)
	} else {
		runner, err = readyNode(ctx, dir)
	}
	if err != nil {
		return err
	}
	c, err := f.Client(ctx)
	if err != nil {
		return err
	}
	result := installedCheckout{Connectors: []api.Connector{}, Skipped: []skippedManifest{}}
	var failed bool
	for _, path := range manifests {
		script := filepath.Join("connectors", strings.TrimSuffix(filepath.Base(path), ".json"), "index.ts")
		request := api.InstallConnector{Command: append(slices.Clone(runner), script), Dir: dir, Path: os.Getenv("PATH"), Sandbox: opts.sandbox}
		installed, err := installFromCheckout(ctx, f, c, path, request, opts.replace)
		switch {
		case err == nil:
			warnOfReplacing(f, installed)
			result.Connectors = append(result.Connectors, installed)
		case errors.Is(err, errBuiltInKept), slices.Contains([]api.Code{api.CodeInvalidManifest, api.CodeConnectorInUse}, api.CodeOf(err)):
			failed = failed || !errors.Is(err, errBuiltInKept)
			result.Skipped = append(result.Skipped, skippedManifest{path, err.Error()})
		default:
			return err
		}
	}
	if err = f.Print(result, func(w *ui.Writer) { printCheckout(w, result) }); err == nil && failed {
		return cmdutil.ExitStatus(cmdutil.ExitFailed)
	}
	return err
}

func installFromCheckout(ctx context.Context, f *cmdutil.Factory, c *client.Client, path string, request api.InstallConnector, replace bool) (_ api.Connector, err error) {
	script := request.Command[len(request.Command)-1]
	if _, err := os.Stat(filepath.Join(request.Dir, script)); err != nil {
		return api.Connector{}, api.Errorf(api.CodeInvalidManifest, "Its program, %s, is missing.", script)
	}
	if request.Manifest, err = readManifest(path); err != nil {
		return api.Connector{}, api.Errorf(api.CodeInvalidManifest, "%v", err)
	}
	if builtIn, taken := builtInFor(ctx, c, request.Manifest); taken && !replace {
		if builtIn.ConnectionCount == 0 && f.IO.CanPrompt() {
			if replace, err = confirmReplacing(ctx, f, builtIn); err != nil {
				return api.Connector{}, err
			}
		}
		if !replace {
			return api.Connector{}, errBuiltInKept
		}
	}
	return c.InstallConnector(ctx, request)
}

func findManifests(checkout string) (dir string, manifests []string, err error) {
	for _, within := range []string{checkoutPackage, "."} {
		if dir, err = filepath.Abs(filepath.Join(checkout, within)); err != nil {
			return "", nil, err
		}
		entries, _ := os.ReadDir(filepath.Join(dir, "manifests"))
		for _, entry := range entries {
			if name := entry.Name(); filepath.Ext(name) == ".json" && name[0] != '.' {
				manifests = append(manifests, filepath.Join(dir, "manifests", name))
			}
		}
		if len(manifests) > 0 {
			return dir, manifests, nil
		}
	}
	return "", nil, api.Errorf(api.CodeInvalidManifest, "%s is a folder, but not a checkout of the PDPP repository: it has no %s/manifests.", checkout, checkoutPackage).
		Next("Name a manifest, or the folder that git clone made.")
}

// readyNode finds now what would make each connector of a checkout crash later.
func readyNode(ctx context.Context, dir string) ([]string, error) {
	const advice = "Install Node 24 or later from https://nodejs.org, and run this command again."
	node, err := resolveCommand([]string{"node"})
	if err != nil {
		return nil, cmdutil.Failf("These connectors need Node, which is not on PATH.").Next(advice)
	}
	answer, err := exec.CommandContext(ctx, node[0], "-p", `process.features.typescript ? "" : process.version`).Output()
	if err != nil {
		return nil, cmdutil.Failf("%s cannot be run: %v.", node[0], err).Next(advice)
	}
	if version := strings.TrimSpace(string(answer)); version != "" {
		return nil, cmdutil.Failf("These connectors are TypeScript, which Node %s cannot run.", version).Next(advice)
	}
	if _, err := os.Stat(filepath.Join(dir, "package.json")); err == nil && !isFolder(filepath.Join(dir, "node_modules")) {
		return nil, cmdutil.Failf("The packages that these connectors need are not installed.").Next("cd %s && npx pnpm install", ui.Quote(dir))
	}
	return node, nil
}

func printCheckout(w *ui.Writer, result installedCheckout) {
	var keys []string
	for _, installed := range result.Connectors {
		keys = append(keys, installed.ConnectorKey)
	}
	if len(keys) > 0 {
		w.Field("outcome", w.Good("installed"))
	}
	w.Field("connector_count", len(keys))
	if len(keys) > 0 {
		w.Item("keys", "%s", strings.Join(keys, ", "))
	}
	for _, skipped := range result.Skipped {
		w.Sayf("%s %s: %s", w.Warn("skipped:"), filepath.Base(skipped.Path), skipped.Reason)
	}
	if len(keys) > 0 {
		w.Next("pdppctl connectors show %s", keys[0])
	}
}
