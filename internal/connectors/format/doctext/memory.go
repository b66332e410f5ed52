package doctext

import (
	"github.com/tetratelabs/wazero/experimental"
	"golang.org/x/sys/unix"
)

// boundedMemory is the memory of one instance of PDFium at a time. It is mapped
// outside the Go heap, where growing would copy it and the collector would
// double it, and costs only the pages that are touched.
type boundedMemory struct {
	mapped []byte
	// exhausted means that the latest instance was refused more.
	exhausted bool
}

// Allocate implements experimental.MemoryAllocator.
func (m *boundedMemory) Allocate(_, _ uint64) experimental.LinearMemory { return m }

// Reallocate implements experimental.LinearMemory.
func (m *boundedMemory) Reallocate(size uint64) []byte {
	if size > uint64(len(m.mapped)) {
		m.exhausted = true
		return nil
	}
	return m.mapped[:size:size]
}

// Free implements experimental.LinearMemory. It leaves the work to release,
// since an instance that is killed may still be running.
func (m *boundedMemory) Free() {}

func (m *boundedMemory) reserve(size int) (err error) {
	m.exhausted = false
	m.mapped, err = unix.Mmap(-1, 0, size, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_ANON|unix.MAP_PRIVATE)
	return err
}

func (m *boundedMemory) release() {
	_ = unix.Munmap(m.mapped) // fails only for what was not mapped
	m.mapped = nil
}
