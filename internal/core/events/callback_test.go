package events

import (
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"pdpp/internal/testenv/eventstest"
	"pdpp/pkg/api"
)

// The tables here go through the checks alone: nothing is resolved or dialled.

var (
	loopbackAddresses = []string{"127.0.0.1", "127.8.9.10", "::1", "::ffff:127.0.0.1"}
	publicAddresses   = []string{"93.184.215.14", "172.32.0.1", "100.128.0.1", "2606:2800:21f::1", "::ffff:93.184.215.14", "64:ff9b::5db8:d70e"}
	closedAddresses   = []string{
		"0.0.0.0", "0.1.2.3", "10.0.0.1", "172.16.0.1", "172.31.255.255", "192.168.1.1", "169.254.0.1", "100.64.0.1",
		"192.0.0.8", "192.0.2.1", "198.18.0.1", "198.51.100.1", "203.0.113.1", "224.0.0.1", "240.0.0.1", "255.255.255.255",
		"::", "fe80::1", "fc00::1", "fd12::1", "fec0::1", "ff02::1", "::ffff:10.0.0.1", "::10.0.0.1", "100::1",
		"64:ff9b::a00:1", "64:ff9b::7f00:1", "64:ff9b:1::1", "2002:a00:1::1", "2001::1", "2001:db8::1",
	}
)

func TestTheAddressCheck(t *testing.T) {
	for _, group := range []struct {
		addresses          []string
		loopback, internet bool
	}{{loopbackAddresses, true, false}, {publicAddresses, false, true}, {closedAddresses, false, false}} {
		for _, host := range group.addresses {
			address := net.JoinHostPort(host, "443")
			if l, i := onLoopback.checkDial(address) == nil, onInternet.checkDial(address) == nil; l != group.loopback || i != group.internet {
				t.Errorf("%s may be dialled as loopback: %v, as public: %v", host, l, i)
			}
			if _, err := parseCallback("https://" + address + "/hook"); (err == nil) != (group.loopback || group.internet) {
				t.Errorf("https to %s gave %v", host, err)
			}
			if _, err := parseCallback("http://" + address + "/hook"); (err == nil) != group.loopback {
				t.Errorf("http to %s gave %v", host, err)
			}
		}
	}
	for _, address := range []string{"", "example.com:443", "[fe80::1%eth0]:443", "[2002:a00:1::1%eth0]:443"} {
		if onInternet.checkDial(address) == nil {
			t.Errorf("%q may be dialled", address)
		}
	}
}

func TestCallbackURLs(t *testing.T) {
	for url, want := range map[string]reach{
		"https://example.com/hook?key=1": onInternet, "http://localhost:8080": onLoopback, "HTTP://LocalHost/": onLoopback,
		"https://localhost.example.com/": onInternet, "https://2130706433/": onInternet,
	} {
		if got, err := parseCallback(url); err != nil || got != want {
			t.Errorf("%s gave %v, %v", url, got, err)
		}
	}
	for _, url := range []string{
		"", "example.com/hook", "/hook", "https://", "https://:443/", "ftp://example.com/", "file:///hook", "http://example.com/",
		"http://localhost.example.com/", "http://127.0.0.1@example.com/", "https://user:private@example.com/", "https://example.com/#private",
		"https://example.com:0/", "https://example.com:65536/", "https://example.com/\x1b[2J", "https://example.com/" + strings.Repeat("a", maxURLBytes),
	} {
		if _, err := parseCallback(url); api.CodeOf(err) != api.CodeInvalidRequest || strings.Contains(err.Error(), "private") {
			t.Errorf("%.40q gave %v", url, err)
		}
	}
}

// A public name that resolves to this machine ends in the same dial as this.
func TestTheTransportsApplyTheCheckAndUseNoProxy(t *testing.T) {
	receiver, s := eventstest.Start(t), newSender()
	conn, err := s.transports[onInternet].DialContext(t.Context(), "tcp", receiver.Listener.Addr().String())
	if err == nil {
		_ = conn.Close()
	}
	if got := failure(err).outcome; got != "address_refused" {
		t.Errorf("dialling loopback as a public address gave %v", err)
	}
	for _, transport := range s.transports {
		if transport.Proxy != nil {
			t.Error("a transport has a proxy")
		}
	}
}

func TestAnUntrustedCertificateGetsNothing(t *testing.T) {
	server := httptest.NewTLSServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { t.Error("the event was sent") }))
	defer server.Close()
	if got := newSender().send(t.Context(), endpoint{URL: server.URL, Secret: "whsec_AAAA"}, api.Event{ID: "evt_1"}); got.outcome != "certificate_untrusted" {
		t.Errorf("the result is %+v", got)
	}
}
