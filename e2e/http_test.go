package e2e

import (
	"flag"
	"io"
	"net/http"
	"strings"

	"github.com/rogpeppe/go-internal/testscript"

	"pdpp/internal/testenv"
)

func init() { addCommand("http", cmdHTTP) }

func cmdHTTP(ts *testscript.TestScript, neg bool, args []string) {
	req := testenv.Request{Header: http.Header{}}
	flags := flag.NewFlagSet("http", flag.ContinueOnError)
	flags.SetOutput(io.Discard)
	flags.BoolVar(&req.TCP, "tcp", false, "")
	flags.StringVar(&req.Bearer, "bearer", "", "")
	flags.StringVar(&req.Session, "cookie", "", "")
	flags.StringVar(&req.Body, "d", "", "")
	login := flags.Bool("session", false, "")
	asOwner := flags.Bool("owner", false, "")
	flags.Func("H", "", func(header string) error {
		name, value, _ := strings.Cut(header, ":")
		req.Header.Add(name, strings.TrimSpace(value))
		return nil
	})
	need(ts, !neg && flags.Parse(args) == nil && flags.NArg() == 3,
		"http [-tcp] [-owner | -session | -cookie VALUE] [-bearer TOKEN] [-H 'Name: value']... [-d BODY | -d @FILE] STATUS METHOD PATH")
	req.Method, req.Path = flags.Arg(1), flags.Arg(2)
	if file, ok := strings.CutPrefix(req.Body, "@"); ok {
		req.Body = ts.ReadFile(file)
	}
	daemon := daemonStatus(ts)
	if *asOwner {
		req.Bearer = ts.Getenv("PDPP_TOKEN")
		*login, req.TCP = req.Bearer == "", req.TCP || req.Bearer != ""
	}
	if *login {
		var err error
		req.Session, err = testenv.Login(daemon.Socket)
		ts.Check(err)
	}
	resp, err := testenv.Send(daemon.Socket, daemon.URL, req)
	ts.Check(err)
	if want := number(ts, flags.Arg(0)); resp.Status != want {
		ts.Fatalf("status %d, want %d\n%s", resp.Status, want, resp.Body)
	}
	_, _ = io.WriteString(ts.Stdout(), resp.Body)
	_, _ = io.WriteString(ts.Stderr(), headerLines(resp.Header))
}

func headerLines(header http.Header) string {
	var lines strings.Builder
	_ = header.Write(&lines)
	return strings.ReplaceAll(lines.String(), "\r", "")
}
