package daemon

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"syscall"

	"pdpp/internal/base/sandbox"
	"pdpp/internal/serve/httpapi"
	"pdpp/internal/store/home"
)

// ListenOff is the listen address of a daemon that serves only its socket.
const ListenOff = "off"

type listeners struct {
	all    []net.Listener
	socket string
	url    string
}

func (l *listeners) close() {
	for _, listener := range l.all {
		_ = listener.Close()
	}
}

// checkListen refuses any address that another machine could reach.
func checkListen(address string) error {
	if address == ListenOff || address == home.ListenAuto {
		return nil
	}
	host, _, err := net.SplitHostPort(address)
	if err != nil {
		return fmt.Errorf("cannot listen on %q: give a loopback address with a port, such as %s, or %q", address, home.DefaultListen, ListenOff)
	}
	if ip, err := netip.ParseAddr(host); host != "localhost" && (err != nil || !ip.IsLoopback()) {
		return fmt.Errorf("refusing to listen on %q, which is not a loopback address: use %s, and reach it from elsewhere through an SSH tunnel", address, home.DefaultListen)
	}
	return nil
}

func listen(dir home.Dir, address string) (*listeners, error) {
	path, err := dir.Socket()
	if err != nil {
		return nil, err
	}
	socket, err := listenSocket(dir, path)
	if err != nil {
		return nil, err
	}
	l := &listeners{all: []net.Listener{socket}, socket: path}
	if address == ListenOff {
		return l, nil
	}
	tcp, err := listenTCP(address, home.DefaultListen)
	if err != nil {
		l.close()
		return nil, err
	}
	l.all, l.url = append(l.all, tcp), "http://"+tcp.Addr().String()
	return l, nil
}

// listenTCP takes home.ListenAuto to mean preferred, or else any free port.
func listenTCP(address, preferred string) (net.Listener, error) {
	if address == home.ListenAuto {
		if listener, err := net.Listen("tcp", preferred); err == nil {
			return listener, nil
		}
		address = "127.0.0.1:0"
	}
	listener, err := net.Listen("tcp", address)
	if errors.Is(err, syscall.EADDRINUSE) {
		return nil, fmt.Errorf("%s is already in use: choose another address with --listen or PDPP_LISTEN, where port 0 picks a free one", address)
	}
	return listener, err
}

func identifyPeer(ctx context.Context, conn net.Conn) context.Context {
	socket, ok := conn.(*net.UnixConn)
	peer := httpapi.Peer{Socket: ok}
	if !ok {
		return httpapi.WithPeer(ctx, peer)
	}
	if raw, err := socket.SyscallConn(); err == nil {
		_ = raw.Control(func(fd uintptr) {
			// Landlock does not guard a socket, so a connector is turned away here.
			if uid, pid, err := peerProcess(int(fd)); err == nil && uid == os.Geteuid() {
				peer.Confined = sandbox.MayHold(pid)
				peer.SameUser = !peer.Confined
			}
		})
	}
	return httpapi.WithPeer(ctx, peer)
}
