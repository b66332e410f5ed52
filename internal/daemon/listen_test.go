package daemon

import (
	"net"
	"testing"

	"pdpp/internal/store/home"
)

func TestOnlyLoopbackAddressesPassTheCheck(t *testing.T) {
	for address, passes := range map[string]bool{
		"127.0.0.1:0": true, "[::1]:7663": true, "localhost:7663": true, ListenOff: true, home.ListenAuto: true,
		":7663": false, "0.0.0.0:7663": false, "[::]:7663": false, "192.0.2.1:7663": false,
		"localhost.example:7663": false, "127.0.0.1": false, "": false,
	} {
		if err := checkListen(address); (err == nil) != passes {
			t.Errorf("checkListen(%q) = %v", address, err)
		}
	}
}

func TestAutoMovesToAFreePortWhenItsOwnIsTaken(t *testing.T) {
	first, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer first.Close()
	taken := first.Addr().String()
	second, err := listenTCP(home.ListenAuto, taken)
	if err != nil {
		t.Fatal(err)
	}
	defer second.Close()
	if addr := second.Addr().(*net.TCPAddr); addr.String() == taken || !addr.IP.IsLoopback() {
		t.Errorf("with %s taken, it listens on %s", taken, addr)
	}
}
