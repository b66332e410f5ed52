//go:build !linux

package durable

import "os"

// Hasten does nothing where the system cannot start a write without waiting for it.
func Hasten(*os.File, int64, int64) {}
