// Package sandbox confines a process, and all that it starts, with Landlock.
// It makes the system calls itself: go-landlock would bring cgo into the daemon,
// to reach all threads, where one thread that is about to exec is enough.
package sandbox

// Policy says what a confined process may do. A path stands for all beneath it,
// and one that leads nowhere is ignored.
type Policy struct {
	// Write, Read and List are the paths that it may change, read and execute,
	// or only see the names in. None of them opens anything that is Hidden.
	Write, Read, List []string
	Hidden            []string
	// Own may be changed, and Program executed, even if they are Hidden.
	Own     []string
	Program string

	// Network allows any address. Without it, only TCP to Ports is allowed.
	Network bool
	Ports   []uint16
	// Listen allows binding a TCP port.
	Listen bool
	// LocalSockets allows unix sockets, behind which lie services such as D-Bus.
	LocalSockets bool
}

// Level is the version of Landlock that the kernel offers, or zero.
type Level int

// The levels at which something more can be enforced. Version 1 is not used,
// since it forbids moving a file to another folder.
const (
	Files      Level = 2
	Truncation Level = 3
	TCP        Level = 4
	Devices    Level = 5
	Signals    Level = 6
)
