//go:build !linux

package sandbox

import "errors"

// Offered returns zero, since only Linux has Landlock.
func Offered() Level { return 0 }

// Enter fails.
func Enter(Policy) error { return errors.ErrUnsupported }

// MayHold reports false, since nothing is confined.
func MayHold(int) bool { return false }
