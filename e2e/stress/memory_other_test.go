//go:build !linux

package stress_test

func (r *rig) capMemory() {}
