// Package version says which release this is.
package version

// Version is the release's number. The release script sets it at link time.
var Version = "0.3.0"
