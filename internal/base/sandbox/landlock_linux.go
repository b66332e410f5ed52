package sandbox

import (
	"errors"
	"fmt"
	"sync"
	"unsafe"

	"golang.org/x/sys/unix"
)

// Offered returns the kernel's level.
var Offered = sync.OnceValue(func() Level {
	version, _, errno := unix.Syscall(unix.SYS_LANDLOCK_CREATE_RULESET, 0, 0, unix.LANDLOCK_CREATE_RULESET_VERSION)
	if errno != 0 || Level(version) < Files {
		return 0
	}
	return Level(version)
})

// Enter confines the calling thread for good. The caller has locked itself to
// that thread, and goes on to exec.
func Enter(p Policy) error {
	rules, err := newRuleset(p, Offered())
	if err != nil {
		return fmt.Errorf("make the rules: %w", err)
	}
	defer unix.Close(rules.fd)
	if err := rules.allowPaths(p); err != nil {
		return err
	}
	for _, port := range p.Ports {
		if err := rules.allowPort(port); err != nil {
			return fmt.Errorf("allow port %d: %w", port, err)
		}
	}
	if err := mark(); err != nil {
		return fmt.Errorf("give up privileges: %w", err)
	}
	if _, _, errno := unix.Syscall(unix.SYS_LANDLOCK_RESTRICT_SELF, uintptr(rules.fd), 0, 0); errno != 0 {
		return fmt.Errorf("apply the rules: %w", errno)
	}
	return filterSockets(p)
}

// rights is a set of Landlock's rights to files.
type rights uint64

const (
	listRights rights = unix.LANDLOCK_ACCESS_FS_READ_DIR
	readRights        = listRights | unix.LANDLOCK_ACCESS_FS_READ_FILE | unix.LANDLOCK_ACCESS_FS_EXECUTE
	allRights  rights = unix.LANDLOCK_ACCESS_FS_IOCTL_DEV<<1 - 1
	// fileRights are those that can be given to something other than a folder.
	fileRights rights = unix.LANDLOCK_ACCESS_FS_EXECUTE | unix.LANDLOCK_ACCESS_FS_READ_FILE | unix.LANDLOCK_ACCESS_FS_WRITE_FILE |
		unix.LANDLOCK_ACCESS_FS_TRUNCATE | unix.LANDLOCK_ACCESS_FS_IOCTL_DEV
)

// ruleset forbids all that it handles, but for what its rules allow.
type ruleset struct {
	fd   int
	attr unix.LandlockRulesetAttr
}

func newRuleset(p Policy, level Level) (*ruleset, error) {
	attr := unix.LandlockRulesetAttr{Handled_access_fs: uint64(allRights)}
	if level < Truncation {
		attr.Handled_access_fs &^= unix.LANDLOCK_ACCESS_FS_TRUNCATE
	}
	if level < Devices {
		attr.Handled_access_fs &^= unix.LANDLOCK_ACCESS_FS_IOCTL_DEV
	}
	if level >= TCP && !p.Network {
		attr.Handled_access_net |= unix.LANDLOCK_ACCESS_NET_CONNECT_TCP
	}
	if level >= TCP && !p.Listen {
		attr.Handled_access_net |= unix.LANDLOCK_ACCESS_NET_BIND_TCP
	}
	if level >= Signals {
		attr.Scoped = unix.LANDLOCK_SCOPE_SIGNAL
	}
	fd, _, errno := unix.Syscall(unix.SYS_LANDLOCK_CREATE_RULESET, uintptr(unsafe.Pointer(&attr)), unsafe.Sizeof(attr), 0)
	if errno != 0 {
		return nil, errno
	}
	return &ruleset{fd: int(fd), attr: attr}, nil
}

func (r *ruleset) add(kind uintptr, rule unsafe.Pointer) error {
	if _, _, errno := unix.Syscall6(unix.SYS_LANDLOCK_ADD_RULE, uintptr(r.fd), kind, uintptr(rule), 0, 0, 0); errno != 0 {
		return errno
	}
	return nil
}

func (r *ruleset) allowPort(port uint16) error {
	if r.attr.Handled_access_net&unix.LANDLOCK_ACCESS_NET_CONNECT_TCP == 0 {
		return nil
	}
	const ruleNetPort = 2
	return r.add(ruleNetPort, unsafe.Pointer(&struct{ access, port uint64 }{unix.LANDLOCK_ACCESS_NET_CONNECT_TCP, uint64(port)}))
}

func (r *ruleset) allowFile(f *file, allowed rights) error {
	if !f.isDir {
		allowed &= fileRights
	}
	rule := unix.LandlockPathBeneathAttr{Allowed_access: uint64(allowed) & r.attr.Handled_access_fs, Parent_fd: int32(f.fd)}
	if rule.Allowed_access == 0 {
		return nil
	}
	// EBADFD is for such things as pipes, which Landlock does not guard.
	if err := r.add(unix.LANDLOCK_RULE_PATH_BENEATH, unsafe.Pointer(&rule)); err != nil && !errors.Is(err, unix.EBADFD) {
		return fmt.Errorf("allow %s: %w", f.path, err)
	}
	return nil
}
