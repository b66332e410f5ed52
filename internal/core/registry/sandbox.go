package registry

import (
	"cmp"
	"slices"

	"pdpp/internal/base/sandbox"
	"pdpp/internal/store/controldb"
	"pdpp/pkg/api"
)

// Requires reports whether the manifest requires one of the bindings.
func (c *Connector) Requires(bindings ...string) bool {
	return slices.ContainsFunc(bindings, func(name string) bool { return c.Requirements.Bindings[name].Required })
}

// Declares reports whether the manifest names one of the bindings, required or not.
func (c *Connector) Declares(bindings ...string) bool {
	return slices.ContainsFunc(bindings, func(name string) bool {
		_, declared := c.Requirements.Bindings[name]
		return declared
	})
}

// SandboxInForce returns the mode that the connector's runs get on this system.
func (c *Connector) SandboxInForce() api.SandboxMode {
	if sandbox.Offered() == 0 {
		return api.SandboxOff
	}
	return c.Sandbox
}

// SandboxRefusal says why the connector must not run on this system. A built-in
// one runs with what there is, since nobody chose its mode.
func (c *Connector) SandboxRefusal() *api.Error {
	if c.BuiltIn || c.Sandbox != api.SandboxStrict || sandbox.Offered() >= sandbox.TCP {
		return nil
	}
	return api.Errorf(api.CodeInvalidState, "The strict sandbox needs Linux 6.7 or later with Landlock, so this system cannot confine %s as asked.", c.Key).
		Next("Install the connector with --sandbox default, if you trust it.")
}

func chooseSandbox(asked api.SandboxMode, previous *Connector) (api.SandboxMode, error) {
	switch {
	case asked == "" && previous != nil && !previous.BuiltIn && !previous.IngestOnly():
		return previous.Sandbox, nil // An update must not loosen it.
	case slices.Contains([]api.SandboxMode{"", api.SandboxDefault, api.SandboxStrict, api.SandboxOff}, asked):
		return cmp.Or(asked, api.SandboxDefault), nil
	}
	return "", api.Invalid("sandbox", "The sandbox must be default, strict or off.")
}

const unconfined = "can read and change all that you can, pdpp's own files included."

func (c *Connector) describeSandbox() *api.Sandbox {
	if c.IngestOnly() {
		return nil
	}
	described := &api.Sandbox{Mode: c.Sandbox, InForce: c.SandboxInForce()}
	switch refusal := c.SandboxRefusal(); {
	case refusal != nil:
		described.InForce, described.Summary = api.SandboxOff, refusal.Message+" It will not run."
	case c.Sandbox == api.SandboxOff:
		described.Summary = "It " + unconfined
	case described.InForce == api.SandboxOff:
		described.Summary = "This system has no Landlock, so it " + unconfined
	case c.Sandbox == api.SandboxDefault:
		described.Summary = "It can use your files and the network, but not pdpp's own files or other connections."
	case c.Requires("network") || c.Declares("browser") || c.Declares("network") && !c.BuiltIn:
		described.Summary = "It reads only its inputs, writes only its own folders, and can use the network."
	case sandbox.Offered() < sandbox.TCP:
		described.Summary = "It reads only its inputs and writes only its own folders. This kernel cannot keep it from using TCP."
	case c.Declares("network"):
		described.Summary = "It reads only its inputs, writes only its own folders, and can use the network only when a setting is a URL."
	default:
		described.Summary = "It reads only its inputs, writes only its own folders, and has no network."
	}
	return described
}

// ReportSandbox says what this system enforces on the connectors. It needs no daemon.
func ReportSandbox(tx *controldb.Tx) *api.SandboxReport {
	level := sandbox.Offered()
	report := &api.SandboxReport{Landlock: int(level), Default: []string{}, Strict: []string{}, Off: []string{}}
	switch {
	case level == 0:
		report.Summary = "This system has no Landlock, so every connector " + unconfined
	case level < sandbox.Truncation:
		report.Summary = "Built-in connectors run strict, but this kernel cannot keep a connector from using TCP or emptying a file."
	case level < sandbox.TCP:
		report.Summary = "Built-in connectors run strict, but this kernel cannot keep a connector from using TCP."
	default:
		report.Summary = "Built-in connectors run strict."
	}
	lists := map[api.SandboxMode]*[]string{api.SandboxDefault: &report.Default, api.SandboxStrict: &report.Strict, api.SandboxOff: &report.Off}
	for key, row := range controldb.Connectors.All(tx) {
		if list := lists[cmp.Or(row.Sandbox, api.SandboxDefault)]; list != nil && len(row.Command) > 0 {
			*list = append(*list, key)
		}
	}
	return report
}
