// Package disktest gives a test real file systems on loop devices, whose raw
// bytes it can search and whose power it can cut.
package disktest

import (
	"bytes"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"golang.org/x/sys/unix"

	"pdpp/internal/testenv"
)

// Kind is a file system, with the smallest size that it takes.
type Kind struct {
	Name string
	size int64
	mkfs []string
	// options keep it from discarding freed blocks, which would hide what is left
	// in them, and from committing by the clock, which would hide a missing sync.
	options string
}

// The file systems.
var (
	Ext4  = Kind{"ext4", 48 << 20, []string{"-q", "-b", "4096", "-E", "lazy_itable_init=0"}, "nodiscard,commit=300"}
	XFS   = Kind{"xfs", 300 << 20, []string{"-q"}, "nodiscard,nouuid"}
	Btrfs = Kind{"btrfs", 256 << 20, []string{"-q", "--metadata", "single"}, "nodiscard,commit=300"}
	Kinds = []Kind{Ext4, XFS, Btrfs}
)

const isolatedVariable = "PDPP_TEST_OWN_MOUNTS"

// Isolate runs the test again in a mount namespace of its own, so that nothing stays
// mounted however it ends. It returns true in that copy, and false once it has ended.
// tags are those of the binaries that it needs beside the release build.
func Isolate(t *testing.T, tags ...string) bool {
	if os.Getenv(isolatedVariable) != "" {
		return true
	}
	// Not testenv.Skip: no package can be installed to allow it.
	control, err := os.OpenFile("/dev/loop-control", os.O_RDWR, 0)
	if err != nil {
		testenv.Skip(t, fmt.Sprintf("this machine does not let the tests use loop devices: %v", err))
	}
	_ = control.Close()
	pattern := "^" + strings.ReplaceAll(t.Name(), "/", "$/^") + "$"
	var args []string
	flag.Visit(func(set *flag.Flag) {
		if !strings.HasPrefix(set.Name, "test.") {
			args = append(args, "-"+set.Name+"="+set.Value.String())
		}
	})
	cmd := exec.Command(os.Args[0], append(args, "-test.v", "-test.run="+pattern)...)
	cmd.Env = append(os.Environ(), isolatedVariable+"=1", testenv.Built(t), testenv.Built(t, tags...))
	cmd.SysProcAttr = &syscall.SysProcAttr{Unshareflags: syscall.CLONE_NEWNS}
	out, err := cmd.CombinedOutput()
	switch {
	case cmd.ProcessState == nil:
		testenv.Skip(t, fmt.Sprintf("this machine allows no private mount: %v", err))
	case err != nil:
		t.Fatalf("%s", out)
	case bytes.Contains(out, []byte("--- SKIP")):
		testenv.Skip(t, string(out))
	}
	t.Logf("%s", out)
	return false
}

// Disk is a mounted file system in a file.
type Disk struct {
	Kind
	// Dir is where it is mounted.
	Dir string

	t     testing.TB
	image *os.File
	loop  int
}

// New makes and mounts an empty file system, in a test that has called Isolate.
func New(t testing.TB, kind Kind) *Disk {
	t.Helper()
	mkfs := "mkfs." + kind.Name
	if _, err := exec.LookPath(mkfs); err != nil {
		testenv.Skip(t, mkfs+" is not on PATH")
	}
	d := &Disk{Kind: kind, t: t, Dir: string(testenv.NewHome(t))}
	// In memory, so that syncs cost nothing.
	fd, err := unix.MemfdCreate("disk", unix.MFD_CLOEXEC)
	d.check(err)
	d.image = os.NewFile(uintptr(fd), "disk")
	t.Cleanup(func() {
		_ = unix.Unmount(d.Dir, unix.MNT_DETACH)
		_ = d.image.Close()
	})
	d.check(d.image.Truncate(kind.size))
	cmd := exec.Command(mkfs, append(kind.mkfs, "/proc/self/fd/3")...)
	cmd.ExtraFiles = []*os.File{d.image}
	if out, err := cmd.CombinedOutput(); err != nil {
		t.Fatalf("%s: %v: %s", mkfs, err, out)
	}
	d.Snapshot().writeTo(d) // without the zeros, which every later snapshot would read
	if err := d.mount(); errors.Is(err, syscall.EPERM) || errors.Is(err, syscall.ENODEV) || errors.Is(err, os.ErrNotExist) {
		testenv.Skip(t, fmt.Sprintf("this machine does not let the tests mount %s on a loop device: %v", kind.Name, err))
	} else {
		d.check(err)
	}
	return d
}

func (d *Disk) check(err error) {
	d.t.Helper()
	if err != nil {
		d.t.Fatal(err)
	}
}

// mount takes a loop device that the kernel gives back when it is unmounted.
func (d *Disk) mount() error {
	control, err := os.OpenFile("/dev/loop-control", os.O_RDWR, 0)
	if err != nil {
		return err
	}
	defer control.Close()
	for {
		if d.loop, err = unix.IoctlRetInt(int(control.Fd()), unix.LOOP_CTL_GET_FREE); err != nil {
			return err
		}
		device, err := os.OpenFile(fmt.Sprint("/dev/loop", d.loop), os.O_RDWR, 0)
		if err != nil {
			return err
		}
		err = unix.IoctlLoopConfigure(int(device.Fd()), &unix.LoopConfig{Fd: uint32(d.image.Fd()), Info: unix.LoopInfo64{Flags: unix.LO_FLAGS_AUTOCLEAR}})
		taken := errors.Is(err, syscall.EBUSY) // by another test, just now
		if err == nil {
			err = unix.Mount(device.Name(), d.Dir, d.Name, unix.MS_NOATIME, d.options)
		}
		_ = device.Close()
		if !taken {
			return err
		}
	}
}

// Flush writes all that the file system holds in memory to the device.
func (d *Disk) Flush() {
	dir, err := os.Open(d.Dir)
	d.check(err)
	d.check(errors.Join(unix.Syncfs(int(dir.Fd())), dir.Close()))
}

// Boot replaces the disk with an image, and mounts that as after a loss of power.
func (d *Disk) Boot(image Image) {
	d.t.Helper()
	testenv.Eventually(d.t, "the disk to be let go", func() bool { return unix.Unmount(d.Dir, 0) == nil })
	image.writeTo(d)
	d.check(d.mount())
}

const blockBytes = 4096

// Image is the raw content of a device: its stretches that are not all zeros.
type Image []stretch

type stretch struct {
	at      int64
	content []byte
}

// Snapshot returns what has reached the device, which is what a loss of power would leave.
func (d *Disk) Snapshot() Image {
	for {
		before, idle := d.writes()
		image := d.read()
		if after, _ := d.writes(); idle && after == before {
			return image
		}
	}
}

// writes returns the device's count of writes, and whether none is under way.
func (d *Disk) writes() (count string, idle bool) {
	if mounts, _ := os.ReadFile("/proc/self/mounts"); !bytes.Contains(mounts, []byte(" "+d.Dir+" ")) {
		return "", true
	}
	stat, err := os.ReadFile(filepath.Join("/sys/block", fmt.Sprint("loop", d.loop), "stat"))
	d.check(err)
	const completedWrites, inFlight = 4, 8
	fields := strings.Fields(string(stat))
	return fields[completedWrites], fields[inFlight] == "0"
}

func (d *Disk) read() (image Image) {
	var zeros, block [blockBytes]byte
	for at := int64(0); ; {
		start, err := d.image.Seek(at, unix.SEEK_DATA)
		if errors.Is(err, syscall.ENXIO) {
			return image
		}
		d.check(err)
		end, err := d.image.Seek(start, unix.SEEK_HOLE)
		d.check(err)
		for at = start; at < end; at += blockBytes {
			_, err := d.image.ReadAt(block[:], at)
			d.check(err)
			switch last := len(image) - 1; {
			case block == zeros:
			case last >= 0 && image[last].at+int64(len(image[last].content)) == at:
				image[last].content = append(image[last].content, block[:]...)
			default:
				image = append(image, stretch{at, bytes.Clone(block[:])})
			}
		}
	}
}

func (image Image) writeTo(d *Disk) {
	d.check(errors.Join(d.image.Truncate(0), d.image.Truncate(d.size)))
	for _, s := range image {
		_, err := d.image.WriteAt(s.content, s.at)
		d.check(err)
	}
}

// Contains reports whether the bytes lie anywhere on the device, in use or not.
func (image Image) Contains(wanted []byte) bool {
	for _, s := range image {
		if bytes.Contains(s.content, wanted) {
			return true
		}
	}
	return false
}
