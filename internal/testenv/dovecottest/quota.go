package dovecottest

import (
	"io"
	"net"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"
)

// Quota is a relay that passes on only so many of the server's bytes, over all its connections.
type Quota struct {
	Port  string
	left  atomic.Int64
	stall atomic.Bool
	// clients holds the connections that were made since the last Allow.
	clients []net.Conn
	mu      sync.Mutex
}

// Allow starts a new day, and ends the connections of the last. Past its bytes the relay hangs up on everyone or, with stall, falls silent.
func (q *Quota) Allow(bytes int64, stall bool) {
	// A client comes back as soon as it is cut off, and that connection belongs to the new day.
	q.mu.Lock()
	defer q.mu.Unlock()
	q.stall.Store(stall)
	q.left.Store(bytes)
	for _, client := range q.clients {
		client.Close()
	}
	q.clients = nil
}

// Quota returns a relay to the server's port for implicit TLS. It allows nothing yet.
func (s *Server) Quota(t testing.TB) *Quota {
	t.Helper()
	listener, err := net.Listen("tcp", Host+":0")
	check(t, err)
	t.Cleanup(func() { listener.Close() })
	q := &Quota{Port: strconv.Itoa(listener.Addr().(*net.TCPAddr).Port)}
	go func() {
		for client, err := listener.Accept(); err == nil; client, err = listener.Accept() {
			q.mu.Lock()
			q.clients = append(q.clients, client)
			q.mu.Unlock()
			go q.relay(client, net.JoinHostPort(Host, s.Port))
		}
	}()
	return q
}

func (q *Quota) relay(client net.Conn, address string) {
	defer client.Close()
	server, err := net.Dial("tcp", address)
	if err != nil {
		return
	}
	defer server.Close()
	left := make(chan struct{})
	go func() {
		defer close(left)
		_, _ = io.Copy(server, client)
		server.Close()
	}()
	for buffer := make([]byte, 4<<10); ; {
		n, err := server.Read(buffer)
		if q.left.Add(-int64(n)) < 0 {
			break
		}
		if _, failed := client.Write(buffer[:n]); err != nil || failed != nil {
			return
		}
	}
	if q.stall.Load() {
		<-left
	}
}
