//go:build !linux

package boltfile

// ForgetPages does nothing, since only Linux drops mapped pages on advice.
func (f *File) ForgetPages() {}
