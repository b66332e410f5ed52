package imap

import (
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"net"
	"os"
	"strconv"
	"strings"
	"time"

	"pdpp/internal/connectors/format/textfile"
	"pdpp/internal/domain/mailhosts"
	"pdpp/pkg/connector"
)

type account struct {
	address            string
	username, password string
	// token signs in when there is no password.
	token    string
	startTLS bool
	tls      *tls.Config
	timeout  time.Duration
}

func invalid(format string, args ...any) error {
	return textfile.Errorf(textfile.CodeInvalidSetting, format, args...)
}

func readAccount(run *connector.Run) (*account, error) {
	setting := func(name string) string { return strings.TrimSpace(run.Setting(name)) }
	a := &account{username: setting("username"), password: strings.TrimRight(run.Setting("password"), "\r\n")}
	a.token = setting(connector.EnvAccessToken)
	if a.username == "" {
		return nil, invalid("no user was named: pass --set username=NAME")
	}
	host, err := chooseHost(setting("host"), setting("provider"), a.username, a.password == "" && a.token != "")
	if err == nil {
		host, err = a.setServer(host, setting("port"), strings.ToLower(setting("tls")))
	}
	if err != nil {
		return nil, err
	}
	if a.password == "" && a.token == "" {
		return nil, needsCredential("credential_missing", "no password was given: pass --secret password=env:VARIABLE, or sign in with --auth-config")
	}
	if a.timeout, err = time.ParseDuration(cmp.Or(setting("timeout"), "60s")); err != nil || a.timeout <= 0 {
		return nil, invalid("timeout is %q: give a duration such as 60s or 5m", setting("timeout"))
	}
	a.tls = &tls.Config{ServerName: host, MinVersion: tls.VersionTLS12}
	a.tls.RootCAs, err = readAuthority(setting("ca_file"))
	return a, err
}

// chooseHost falls back on the provider's server. A token is not sent by the
// address alone, which need not be that of its issuer.
func chooseHost(host, providerName, address string, withToken bool) (string, error) {
	provider, known := mailhosts.ForAccount(map[string]string{"provider": providerName, "username": address})
	switch {
	case host != "":
		return host, nil
	case !known && providerName != "":
		return "", invalid("provider is %q: use one of %s, or pass --set host=NAME", providerName, strings.Join(mailhosts.Names(), ", "))
	case !known || withToken && providerName == "":
		return "", invalid("the server of %s is not known: pass --set host=imap.example.com", address)
	}
	return provider.HostFor(address), nil
}

// setServer returns the name that the certificate must bear.
func (a *account) setServer(host, port, mode string) (string, error) {
	if name, inHost, err := net.SplitHostPort(host); err == nil && !strings.Contains(host, "/") {
		if port != "" && port != inHost {
			return "", invalid("host names port %s but port is %s: give the port once", inHost, port)
		}
		host, port = name, inHost
	}
	if host = strings.Trim(host, "[]"); host == "" || strings.ContainsAny(host, "/@ ") {
		return "", invalid("host is %q: pass the server's name alone, as in --set host=imap.example.com", host)
	}
	switch mode {
	case "":
		a.startTLS = port == "143"
	case "starttls":
		a.startTLS, port = true, cmp.Or(port, "143")
	case "implicit":
	default:
		return "", invalid("tls is %q: use implicit or starttls; the password is never sent without TLS", mode)
	}
	port = cmp.Or(port, "993")
	if n, err := strconv.ParseUint(port, 10, 16); err != nil || n == 0 {
		return "", invalid("port is %q: give a number from 1 to 65535, usually 993", port)
	}
	a.address = net.JoinHostPort(host, port)
	return host, nil
}

// readAuthority returns nil, which means the system's roots, for an empty path.
func readAuthority(path string) (*x509.CertPool, error) {
	if path == "" {
		return nil, nil
	}
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return nil, invalid("ca_file %s is not a file: check the path", path)
	}
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, invalid("cannot read ca_file: %v: check its permissions", err)
	}
	pool := x509.NewCertPool()
	if !pool.AppendCertsFromPEM([]byte(strings.TrimPrefix(string(text), "\ufeff"))) {
		return nil, invalid("ca_file %s holds no certificate: name a PEM file, which has a BEGIN CERTIFICATE line", path)
	}
	return pool, nil
}
