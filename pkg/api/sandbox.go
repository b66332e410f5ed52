package api

// SandboxMode says how far a connector is confined.
type SandboxMode string

// The modes.
const (
	// SandboxDefault keeps a connector from the daemon's files and from other connections.
	SandboxDefault SandboxMode = "default"
	// SandboxStrict keeps it to its inputs, its own folders and what its manifest asks for.
	SandboxStrict SandboxMode = "strict"
	SandboxOff    SandboxMode = "off"
)

// Sandbox says how a connector's runs are confined.
type Sandbox struct {
	// Mode is what was chosen. InForce is that, or off on a system that cannot enforce it.
	Mode    SandboxMode `json:"mode"`
	InForce SandboxMode `json:"in_force"`
	Summary string      `json:"summary"`
}

// SandboxReport says what the daemon's system enforces, and on whom.
type SandboxReport struct {
	// Landlock is the version of the kernel's interface, or 0 if there is none to use.
	Landlock int    `json:"landlock_abi"`
	Summary  string `json:"summary"`
	// Default, Strict and Off list the keys of the installed connectors, by the mode that was chosen.
	Default []string `json:"default"`
	Strict  []string `json:"strict"`
	Off     []string `json:"off"`
}
