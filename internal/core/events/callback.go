package events

import (
	"errors"
	"net/netip"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"pdpp/pkg/api"
)

const maxURLBytes = 2048

// reach is the kind of address that a callback may be connected to.
type reach int

const (
	// onLoopback is for a URL that says so itself. A name that merely resolves
	// there gets onInternet, and is refused.
	onLoopback reach = iota
	onInternet
)

// parseCallback checks what can be known of a callback without resolving it.
// Its refusals do not repeat the URL, which may hold a secret.
func parseCallback(text string) (reach, error) {
	refuse := func(format string, args ...any) (reach, error) {
		return 0, api.Invalid("callback_url", format, args...).Next("Give a URL such as https://example.com/hook or http://127.0.0.1:8080/hook.")
	}
	if len(text) > maxURLBytes {
		return refuse("The callback URL may be at most %d bytes long.", maxURLBytes)
	}
	u, err := url.Parse(text)
	switch {
	case err != nil || u.Hostname() == "" || u.Scheme != "http" && u.Scheme != "https":
		return refuse("The callback must be a whole http or https URL.")
	case u.User != nil || u.Fragment != "":
		return refuse("The callback URL may have no user name, password or fragment; the signature proves who is calling.")
	case !validPort(u.Port()):
		return refuse("The callback's port must be from 1 to 65535.")
	}
	addr, err := netip.ParseAddr(u.Hostname())
	switch literal := err == nil; {
	case strings.EqualFold(u.Hostname(), "localhost") || literal && onLoopback.allows(addr):
		return onLoopback, nil
	case literal && !onInternet.allows(addr):
		return refuse("The callback's address is private or reserved; only public and loopback addresses are called.")
	case u.Scheme != "https":
		return refuse("The callback must be https, unless it is on loopback.")
	}
	return onInternet, nil
}

func validPort(text string) bool {
	port, err := strconv.ParseUint(text, 10, 16)
	return text == "" || err == nil && port > 0
}

var errAddressRefused = errors.New("the address is not one that a callback may have")

// checkDial judges the address that a socket is about to connect to. That is
// after name resolution, so a name cannot answer the check and the connection differently.
func (r reach) checkDial(address string) error {
	if to, err := netip.ParseAddrPort(address); err != nil || !r.allows(to.Addr()) {
		return errAddressRefused
	}
	return nil
}

func (r reach) allows(addr netip.Addr) bool {
	addr = addr.Unmap().WithZone("")
	if r == onLoopback {
		return addr.IsLoopback()
	}
	if nat64.Contains(addr) {
		addr = netip.AddrFrom4([4]byte(addr.AsSlice()[12:]))
	}
	return addr.IsGlobalUnicast() && !addr.IsPrivate() && (addr.Is4() || globalIPv6.Contains(addr)) &&
		!slices.ContainsFunc(reserved, func(block netip.Prefix) bool { return block.Contains(addr) })
}

var (
	globalIPv6 = netip.MustParsePrefix("2000::/3")
	// nat64 is how a network with only IPv6 reaches the IPv4 address in the last four bytes.
	nat64 = netip.MustParsePrefix("64:ff9b::/96")
	// reserved is what netip counts as global though it is not the public internet.
	reserved = []netip.Prefix{
		netip.MustParsePrefix("0.0.0.0/8"),        // this network
		netip.MustParsePrefix("100.64.0.0/10"),    // carrier NAT, and overlay networks
		netip.MustParsePrefix("168.63.129.16/32"), // Azure's host services
		netip.MustParsePrefix("192.0.0.0/24"),     // protocol assignments
		netip.MustParsePrefix("192.0.2.0/24"),     // documentation
		netip.MustParsePrefix("192.88.99.0/24"),   // 6to4 relays
		netip.MustParsePrefix("198.18.0.0/15"),    // benchmarking
		netip.MustParsePrefix("198.51.100.0/24"),  // documentation
		netip.MustParsePrefix("203.0.113.0/24"),   // documentation
		netip.MustParsePrefix("240.0.0.0/4"),      // future use
		netip.MustParsePrefix("2001::/23"),        // protocol assignments, Teredo among them
		netip.MustParsePrefix("2001:db8::/32"),    // documentation
		netip.MustParsePrefix("2002::/16"),        // 6to4, which can wrap any IPv4 address
		netip.MustParsePrefix("3fff::/20"),        // documentation
	}
)
