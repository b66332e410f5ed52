package httpapi

import (
	"context"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/netip"
	"path"
	"runtime/debug"
	"strings"

	"pdpp/internal/base/ids"
	"pdpp/internal/core/audit"
	"pdpp/internal/core/auth"
	"pdpp/internal/core/connections"
	"pdpp/internal/core/runs"
	"pdpp/internal/store/caller"
	"pdpp/pkg/api"
)

// Server is the one handler behind the socket and TCP. Set its exported fields
// before requests arrive.
type Server struct {
	// URL is the daemon's TCP origin; empty if TCP is off.
	URL string
	// LoginForm serves a login posted from a page rather than as JSON.
	LoginForm func(*Request) error
	// SignInPage shows a browser the end of an OAuth sign-in: the connection
	// that it made, or the failure.
	SignInPage func(r *Request, connectionID, displayName string, failure *api.Error) error
	// AuthorizeRefused takes a browser back to the app that sent it, or with no
	// address to return to shows it the refusal.
	AuthorizeRefused func(r *Request, returnTo string, refusal error) error
	// SetupPlan says how a connection of a connector is set up.
	SetupPlan func(c caller.Caller, connectorKey string) (api.SetupPlan, error)
	// ErrorTranscript, if set, gets a copy of the body of every error.
	ErrorTranscript io.Writer

	auth        *auth.Service
	audit       *audit.Log
	connections *connections.Service
	runs        *runs.Service

	mux     *http.ServeMux
	mounts  []Mount
	origins *http.CrossOriginProtection
}

// New returns a server with no routes.
func New(access *auth.Service, log *audit.Log, conns *connections.Service, running *runs.Service) *Server {
	s := &Server{auth: access, audit: log, connections: conns, runs: running, mux: http.NewServeMux(), origins: http.NewCrossOriginProtection()}
	s.mux.HandleFunc("/", s.serveUnrouted)
	return s
}

// Peer is what the listener knows about the other end of a connection.
type Peer struct {
	Socket bool
	// SameUser means that the kernel vouches for the peer being the daemon's own user.
	SameUser bool
	// Confined means that it is a connector, or was started by one. It is then not SameUser.
	Confined bool
}

type peerKey struct{}

// WithPeer records a connection's peer in its context.
func WithPeer(ctx context.Context, peer Peer) context.Context {
	return context.WithValue(ctx, peerKey{}, peer)
}

func peerOf(r *http.Request) Peer {
	peer, _ := r.Context().Value(peerKey{}).(Peer)
	return peer
}

// ServeHTTP is the gate ahead of every route.
func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	answer := &response{ResponseWriter: w, transcript: s.ErrorTranscript}
	w = answer
	header := w.Header()
	header.Set(api.HeaderRequestID, ids.Long("req"))
	header.Set(api.HeaderVersion, api.Version)
	header.Set(api.HeaderStrict, "1")
	header.Set("Cache-Control", "no-store")
	header.Set("X-Content-Type-Options", "nosniff")
	defer s.survivePanic(w, r)

	escaped := r.URL.EscapedPath()
	switch version := r.Header.Get(api.HeaderVersion); {
	case !peerOf(r).Socket && !loopbackHost(r.Host):
		s.writeError(w, r, api.Errorf(api.CodeOriginRefused, "The Host header must name localhost or a loopback address."))
	case s.origins.Check(r) != nil:
		s.writeError(w, r, api.Errorf(api.CodeOriginRefused, "Another site may not send requests to this daemon."))
	case version != "" && version != api.Version:
		s.writeError(w, r, api.Errorf(api.CodeUnsupportedVersion, "This daemon speaks only version %s.", api.Version).Next("Send that in %s, or leave the header out.", api.HeaderVersion))
	case strings.TrimSuffix(escaped, "/") != strings.TrimSuffix(path.Clean("/"+escaped), "/"):
		s.writeError(w, r, noRoute()) // ServeMux would redirect, and a delete must not be guessed at
	default:
		s.mux.ServeHTTP(w, r)
	}
	answer.lingerAfterRefusal(r)
}

// loopbackHost defeats DNS rebinding. Any port passes, so that forwarding works.
func loopbackHost(hostport string) bool {
	host, _, err := net.SplitHostPort(hostport)
	if err != nil {
		host = strings.Trim(hostport, "[]")
	}
	addr, err := netip.ParseAddr(host)
	return strings.EqualFold(host, "localhost") || err == nil && addr.IsLoopback()
}

func (s *Server) survivePanic(w http.ResponseWriter, r *http.Request) {
	switch cause := recover(); cause {
	case nil:
	case http.ErrAbortHandler:
		panic(cause)
	default:
		// The value is left out of the log: it could quote a record.
		slog.Error("a request panicked", "request_id", w.Header().Get(api.HeaderRequestID), "stack", string(debug.Stack()))
		s.writeError(w, r, internalError())
	}
}

func noRoute() *api.Error {
	return api.Errorf(api.CodeNotFound, "There is no such route.").Next("GET /v1/owner/control lists what can be done.")
}

func (s *Server) serveUnrouted(w http.ResponseWriter, r *http.Request) {
	var allowed []string
	for _, method := range []string{http.MethodGet, http.MethodPost, http.MethodPut, http.MethodPatch, http.MethodDelete} {
		probe := *r
		probe.Method = method
		if _, pattern := s.mux.Handler(&probe); pattern != "/" {
			allowed = append(allowed, method)
		}
	}
	if len(allowed) == 0 {
		s.writeError(w, r, noRoute())
		return
	}
	w.Header().Set("Allow", strings.Join(allowed, ", "))
	s.writeError(w, r, api.Errorf(api.CodeMethodNotAllowed, "This route takes %s.", strings.Join(allowed, " or ")))
}

func (s *Server) serve(mount Mount, w http.ResponseWriter, httpRequest *http.Request) {
	r := &Request{HTTP: httpRequest, W: w, Server: s, Mount: mount, ConnectionID: httpRequest.PathValue("connection_id")}
	err := s.authenticate(r)
	r.Caller.RequestID, r.Caller.TraceID = w.Header().Get(api.HeaderRequestID), ids.Long("trc")
	if mount.Audit.Type != "" {
		w.Header().Set(api.HeaderTraceID, r.Caller.TraceID)
	}
	if r.ConnectionID != "" {
		r.Caller.Selector = "connection_id"
	}
	if mount.ViaConnector {
		r.Caller.Selector = "connector_id"
	}
	if err == nil && mount.ViaConnector {
		conn, refusal := s.connections.Resolve(r.Caller, r.Param("connector_id"), mount.ByConnector)
		r.ConnectionID, err = conn.ID, refusal
	}
	if err == nil {
		err = mount.Handler.serve(r)
	}
	if err == nil {
		return
	}
	if mount.Audit.Type != "" {
		err = s.audit.Refusal(r.Caller, mount.Audit, r.target(), err)
	}
	s.writeError(w, httpRequest, err)
}
