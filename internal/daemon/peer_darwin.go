package daemon

import "golang.org/x/sys/unix"

// peerProcess gives no pid, since nothing is confined on macOS.
func peerProcess(fd int) (uid, pid int, err error) {
	cred, err := unix.GetsockoptXucred(fd, unix.SOL_LOCAL, unix.LOCAL_PEERCRED)
	if err != nil {
		return 0, 0, err
	}
	return int(cred.Uid), 0, nil
}
