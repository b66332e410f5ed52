package shred

import (
	"os"

	"golang.org/x/sys/unix"
)

const (
	zfsMagic      = 0x2fc12fc1
	noCopyOnWrite = 0x00800000
)

var fileSystems = map[uint32]FileSystem{
	unix.EXT4_SUPER_MAGIC:      {"ext4", InPlace},
	unix.XFS_SUPER_MAGIC:       {"XFS", InPlace},
	unix.TMPFS_MAGIC:           {"tmpfs", InPlace},
	unix.BTRFS_SUPER_MAGIC:     {"btrfs", Elsewhere},
	unix.F2FS_SUPER_MAGIC:      {"F2FS", Elsewhere},
	unix.BCACHEFS_SUPER_MAGIC:  {"bcachefs", Elsewhere},
	zfsMagic:                   {"ZFS", Elsewhere},
	unix.OVERLAYFS_SUPER_MAGIC: {"overlayfs", Unknown},
	unix.NFS_SUPER_MAGIC:       {"NFS", Unknown},
	unix.FUSE_SUPER_MAGIC:      {"FUSE", Unknown},
}

func magic(dir string) uint32 {
	var stat unix.Statfs_t
	_ = unix.Statfs(dir, &stat) // leaves zero, which is no file system's
	return uint32(stat.Type)
}

// Describe says what overwriting achieves for the files made in dir.
func Describe(dir string) FileSystem {
	kind := magic(dir)
	found := fileSystems[kind]
	if kind == unix.BTRFS_SUPER_MAGIC && changeFlags(dir, 0)&noCopyOnWrite != 0 {
		found.Reach = InPlace
	}
	return found
}

// KeepInPlace asks btrfs to overwrite in place the files made in dir from now on.
func KeepInPlace(dir string) {
	if magic(dir) == unix.BTRFS_SUPER_MAGIC {
		changeFlags(dir, noCopyOnWrite)
	}
}

// changeFlags adds to a folder's flags as far as it can, and returns those it had.
func changeFlags(dir string, add uint32) uint32 {
	file, err := os.Open(dir)
	if err != nil {
		return 0
	}
	defer file.Close()
	flags, err := unix.IoctlGetUint32(int(file.Fd()), unix.FS_IOC_GETFLAGS)
	if err == nil && flags|add != flags {
		_ = unix.IoctlSetPointerInt(int(file.Fd()), unix.FS_IOC_SETFLAGS, int(flags|add))
	}
	return flags
}

func syncData(file *os.File) error { return unix.Fdatasync(int(file.Fd())) }
