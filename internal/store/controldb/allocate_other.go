//go:build !linux

package controldb

import "os"

// allocate does nothing: APFS copies on write, so blocks set aside promise no room.
func allocate(*os.File, int64, int64) error { return nil }
