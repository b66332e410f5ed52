package sandbox

import (
	"fmt"
	"runtime"
	"unsafe"

	"golang.org/x/net/bpf"
	"golang.org/x/sys/unix"
)

var auditArchitectures = map[string]uint32{"amd64": unix.AUDIT_ARCH_X86_64, "arm64": unix.AUDIT_ARCH_AARCH64}

// filterSockets forbids, with seccomp, the kinds of socket that Landlock does not see.
func filterSockets(p Policy) error {
	architecture, known := auditArchitectures[runtime.GOARCH]
	if !known || p.Network && p.LocalSockets && p.Listen {
		return nil
	}
	assembled, err := bpf.Assemble(socketFilter(p, architecture))
	if err != nil {
		return err
	}
	filter := make([]unix.SockFilter, len(assembled))
	for i, step := range assembled {
		filter[i] = unix.SockFilter{Code: step.Op, Jt: step.Jt, Jf: step.Jf, K: step.K}
	}
	program := &unix.SockFprog{Len: uint16(len(filter)), Filter: &filter[0]}
	if _, _, errno := unix.Syscall(unix.SYS_PRCTL, unix.PR_SET_SECCOMP, unix.SECCOMP_MODE_FILTER, uintptr(unsafe.Pointer(program))); errno != 0 {
		return fmt.Errorf("filter sockets: %w", errno)
	}
	return nil
}

func socketFilter(p Policy, architecture uint32) (filter []bpf.Instruction) {
	// The offsets in struct seccomp_data, on a little-endian machine.
	const callAt, architectureAt, familyAt, typeAt, protocolAt, thirdAt, fourthAt = 0, 4, 16, 24, 32, 32, 40
	const (
		allow   = unix.SECCOMP_RET_ALLOW
		refuse  = unix.SECCOMP_RET_ERRNO | uint32(unix.EACCES)
		missing = unix.SECCOMP_RET_ERRNO | uint32(unix.ENOSYS)

		firstX32Call = 1 << 30
		typeMask     = 0xf
	)
	verdict := map[bool]uint32{true: allow, false: refuse}
	load := func(offset uint32) { filter = append(filter, bpf.LoadAbsolute{Off: offset, Size: 4}) }
	answerIf := func(test bpf.JumpTest, value, answer uint32) {
		filter = append(filter, bpf.JumpIf{Cond: test, Val: value, SkipFalse: 1}, bpf.RetConstant{Val: answer})
	}
	// Other calling conventions and io_uring are other ways to make a socket.
	load(architectureAt)
	answerIf(bpf.JumpNotEqual, architecture, missing)
	load(callAt)
	answerIf(bpf.JumpGreaterOrEqual, firstX32Call, missing)
	answerIf(bpf.JumpEqual, unix.SYS_IO_URING_SETUP, missing)
	// Listening on an unbound socket takes a port, and Landlock checks only bind.
	answerIf(bpf.JumpEqual, unix.SYS_LISTEN, verdict[p.Listen || p.LocalSockets])

	// judge answers a call by whether the masked argument at an offset is one of the values.
	judge := func(call, offset, mask uint32, values []uint32, ifSo, otherwise uint32) {
		filter = append(filter, bpf.JumpIf{Cond: bpf.JumpEqual, Val: call, SkipFalse: uint8(3 + 2*len(values))})
		load(offset)
		filter = append(filter, bpf.ALUOpConstant{Op: bpf.ALUOpAnd, Val: mask})
		for _, value := range values {
			answerIf(bpf.JumpEqual, value, ifSo)
		}
		filter = append(filter, bpf.RetConstant{Val: otherwise})
	}
	// One end of a pair of datagram sockets can send to any path.
	judge(unix.SYS_SOCKETPAIR, typeAt, typeMask, []uint32{unix.SOCK_STREAM, unix.SOCK_SEQPACKET}, allow, verdict[p.LocalSockets])
	// MSG_FASTOPEN connects without the call that Landlock checks.
	judge(unix.SYS_SENDTO, fourthAt, unix.MSG_FASTOPEN, []uint32{0}, allow, verdict[p.Network])
	judge(unix.SYS_SENDMSG, thirdAt, unix.MSG_FASTOPEN, []uint32{0}, allow, verdict[p.Network])
	judge(unix.SYS_SENDMMSG, fourthAt, unix.MSG_FASTOPEN, []uint32{0}, allow, verdict[p.Network])
	answerIf(bpf.JumpNotEqual, unix.SYS_SOCKET, allow)

	load(familyAt)
	answerIf(bpf.JumpEqual, unix.AF_UNIX, verdict[p.LocalSockets])
	answerIf(bpf.JumpEqual, unix.AF_NETLINK, allow) // the C library lists addresses with it
	filter = append(filter, bpf.JumpIf{Cond: bpf.JumpEqual, Val: unix.AF_INET, SkipTrue: 2})
	answerIf(bpf.JumpNotEqual, unix.AF_INET6, refuse)
	load(typeAt)
	filter = append(filter, bpf.ALUOpConstant{Op: bpf.ALUOpAnd, Val: typeMask})
	answerIf(bpf.JumpNotEqual, unix.SOCK_STREAM, verdict[p.Network])
	load(protocolAt)
	answerIf(bpf.JumpEqual, unix.IPPROTO_IP, allow)
	answerIf(bpf.JumpEqual, unix.IPPROTO_TCP, allow)
	return append(filter, bpf.RetConstant{Val: verdict[p.Network]})
}
