// Package dovecottest runs a real Dovecot 2.3 on loopback for the length of a test.
package dovecottest

import (
	"bytes"
	"crypto/tls"
	"crypto/x509"
	_ "embed"
	"net"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/emersion/go-imap/v2"
	"github.com/emersion/go-imap/v2/imapclient"

	"pdpp/internal/testenv"
)

// Any user name signs in with Password, and has mail of its own.
const (
	Host     = "127.0.0.1"
	Password = "app-password-for-tests"
)

//go:embed dovecot.conf
var configTemplate string

// Server is a running Dovecot.
type Server struct {
	// Port speaks implicit TLS.
	Port, StartTLSPort string
	// CAFile holds the authority that signed the server's certificate.
	CAFile string
	dir    string
	roots  *x509.CertPool
}

// Start runs Dovecot until the test ends, or skips the test if it is not
// installed. Lines of extra are added to its configuration.
func Start(t testing.TB, extra ...string) *Server {
	t.Helper()
	program := find(t)
	// The test's own folder is too long for sockets, and closed to other users.
	dir, err := os.MkdirTemp("/tmp", "dovecot")
	check(t, err)
	t.Cleanup(func() { check(t, os.RemoveAll(dir)) })

	authority, certificate, key := issue(t)
	ports := freePorts(t)
	s := &Server{Port: ports[0], StartTLSPort: ports[1], CAFile: filepath.Join(dir, "ca.pem"), dir: dir, roots: x509.NewCertPool()}
	s.roots.AppendCertsFromPEM(authority)

	owner, credential := runAs(t)
	group, err := user.LookupGroupId(owner.Gid)
	check(t, err)
	values := map[string]string{
		"dir": dir, "user": owner.Username, "group": group.Name, "uid": owner.Uid, "gid": owner.Gid,
		"password": Password, "port": s.Port, "starttls_port": s.StartTLSPort,
	}
	config := os.Expand(configTemplate, func(name string) string { return values[name] }) + strings.Join(extra, "\n") + "\n"
	// Were Fill the first to need this folder, root would own it, and Dovecot could make no other user's.
	mail := filepath.Join(dir, "mail")
	check(t, os.Mkdir(mail, 0o700))
	paths := []string{dir, mail}
	for name, content := range map[string][]byte{"ca.pem": authority, "cert.pem": certificate, "key.pem": key, "dovecot.conf": []byte(config)} {
		paths = append(paths, filepath.Join(dir, name))
		check(t, os.WriteFile(filepath.Join(dir, name), content, 0o600))
	}
	if credential != nil {
		for _, path := range paths {
			check(t, os.Chown(path, int(credential.Uid), int(credential.Gid)))
		}
	}
	s.launch(t, program, dir, credential)
	return s
}

func find(t testing.TB) string {
	t.Helper()
	testenv.Slow(t)
	for _, name := range []string{"dovecot", "/usr/sbin/dovecot"} {
		if version, err := exec.Command(name, "--version").Output(); err == nil && bytes.HasPrefix(version, []byte("2.3.")) {
			return name
		}
	}
	testenv.Skip(t, "Dovecot 2.3 is not installed (Debian 12: apt-get install dovecot-imapd)")
	return ""
}

// runAs has root run Dovecot as nobody, so that one configuration serves everyone.
func runAs(t testing.TB) (*user.User, *syscall.Credential) {
	t.Helper()
	if os.Geteuid() != 0 {
		current, err := user.LookupId(strconv.Itoa(os.Geteuid()))
		check(t, err)
		return current, nil
	}
	nobody, err := user.Lookup("nobody")
	check(t, err)
	uid, err := strconv.Atoi(nobody.Uid)
	check(t, err)
	gid, err := strconv.Atoi(nobody.Gid)
	check(t, err)
	return nobody, &syscall.Credential{Uid: uint32(uid), Gid: uint32(gid)}
}

func freePorts(t testing.TB) (ports [2]string) {
	t.Helper()
	for i := range ports {
		listener, err := net.Listen("tcp", Host+":0")
		check(t, err)
		defer listener.Close()
		ports[i] = strconv.Itoa(listener.Addr().(*net.TCPAddr).Port)
	}
	return ports
}

func (s *Server) launch(t testing.TB, program, dir string, credential *syscall.Credential) {
	t.Helper()
	log, err := os.Create(filepath.Join(dir, "stderr"))
	check(t, err)
	defer log.Close()
	cmd := exec.Command(program, "-F", "-c", filepath.Join(dir, "dovecot.conf"))
	cmd.Dir, cmd.Stderr = dir, log
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true, Credential: credential}
	check(t, cmd.Start())
	exited := make(chan struct{})
	go func() {
		defer close(exited)
		_ = cmd.Wait() // It only ever ends by failing or by being killed.
	}()
	t.Cleanup(func() {
		_ = syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL) // It may have gone already.
		<-exited
	})
	for deadline := time.After(30 * time.Second); ; {
		conn, err := net.Dial("tcp", net.JoinHostPort(Host, s.Port))
		if err == nil {
			check(t, conn.Close())
			return
		}
		select {
		case <-time.After(10 * time.Millisecond):
			continue
		case <-exited:
		case <-deadline:
		}
		said, _ := os.ReadFile(log.Name())
		t.Fatalf("Dovecot did not start: %s", said)
	}
}

// Client signs in as the user's mail program would.
func (s *Server) Client(t testing.TB, username string) *imapclient.Client {
	t.Helper()
	client, err := imapclient.DialTLS(net.JoinHostPort(Host, s.Port), &imapclient.Options{TLSConfig: &tls.Config{RootCAs: s.roots}})
	check(t, err)
	t.Cleanup(func() { client.Close() })
	check(t, client.Login(username, Password).Wait())
	return client
}

// Deliver adds a message to a mailbox, which it creates if need be.
func Deliver(t testing.TB, client *imapclient.Client, mailbox, message string, options *imap.AppendOptions) {
	t.Helper()
	_ = client.Create(mailbox, nil).Wait() // Appending fails too unless the mailbox existed.
	message = strings.ReplaceAll(strings.ReplaceAll(message, "\r\n", "\n"), "\n", "\r\n")
	command := client.Append(mailbox, int64(len(message)), options)
	_, err := command.Write([]byte(message))
	check(t, err)
	check(t, command.Close())
	_, err = command.Wait()
	check(t, err)
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
