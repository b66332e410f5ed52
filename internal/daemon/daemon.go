// Package daemon wires the stores, the rules and the adapters together, and
// owns start-up recovery, the listeners and shutdown.
package daemon

import (
	"context"
	"errors"
	"log/slog"
	"net/http"
	"runtime/debug"
	"sync"
	"time"

	"golang.org/x/net/netutil"

	"pdpp/internal/base/version"
	"pdpp/internal/core/connections"
	"pdpp/internal/serve/httpapi"
	"pdpp/internal/store/controldb"
	"pdpp/internal/store/home"
	"pdpp/internal/store/keys"
)

// Options says where a daemon lives and listens.
type Options struct {
	Home home.Dir
	// Listen is a loopback address, "off", or home.ListenAuto.
	Listen string
	// Executable is the pdppd that runs the built-in connectors.
	Executable string
	// RunIdleTimeout replaces the default for a silent connector, unless zero.
	RunIdleTimeout time.Duration
}

const (
	// drainTimeout is how long requests get to finish at shutdown.
	drainTimeout      = 3 * time.Second
	readHeaderTimeout = 10 * time.Second
	idleTimeout       = 2 * time.Minute
	maxHeaderBytes    = 64 << 10
	// maxTCPClients keeps other users of the machine from taking the descriptors
	// that the stores and the socket need. Further clients wait their turn.
	maxTCPClients = 1024
)

// Run serves until ctx ends, and then shuts down cleanly.
func Run(ctx context.Context, opts Options) error {
	if err := checkListen(opts.Listen); err != nil {
		return err
	}
	if err := opts.Home.Create(); err != nil {
		return err
	}
	// The lock comes first: only its holder may remove a stale socket.
	lock, err := opts.Home.Lock()
	if err != nil {
		return err
	}
	defer func() { _ = lock.Release() }()
	slog.SetDefault(slog.New(slog.NewTextHandler(rotatingLog{opts.Home}, nil)))

	d := &daemon{opts: opts}
	d.trimmer = newTrimmer(func() bool { return d.runs.Busy() }, debug.FreeOSMemory)
	if err := d.beforeOpening(); err != nil {
		return err
	}
	if d.db, err = controldb.Open(opts.Home.ControlDB()); err != nil {
		return err
	}
	defer d.db.Close()
	if d.stores, err = connections.OpenStores(d.db, keys.OptionsOf(opts.Home)); err != nil {
		return err
	}
	defer d.stores.Close()
	d.stores.AfterClose = d.trimmer.postpone

	listeners, err := listen(opts.Home, opts.Listen)
	if err != nil {
		return err
	}
	defer listeners.close()
	d.url = listeners.url
	if err := d.wire(); err != nil {
		return err
	}
	if err := d.beforeServing(); err != nil {
		return err
	}
	if err := lock.Announce(listeners.socket, d.url, version.Version); err != nil {
		return err
	}
	// Only now, so that on a full disk the announcement gets what room there is.
	d.stores.Keys().Record()
	slog.Info("listening", "version", version.Version, "socket", listeners.socket, "url", d.url)
	return d.serve(ctx, listeners)
}

func (d *daemon) reportStrays(context.Context) {
	strays, _ := d.connections.Strays()
	for _, name := range strays {
		slog.Warn("control.db does not know this directory, which is left alone; see pdppctl doctor", "directory", "connections/"+name)
	}
}

func (d *daemon) serve(ctx context.Context, listeners *listeners) error {
	ctx, stop := context.WithCancelCause(ctx)
	// inFlight outlasts the server, so that no handler meets a closed store.
	var inFlight sync.RWMutex
	d.trimmer.postpone()
	defer d.trimmer.stop()
	server := &http.Server{
		Handler: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if !inFlight.TryRLock() {
				panic(http.ErrAbortHandler)
			}
			defer inFlight.RUnlock()
			d.trimmer.requestBegan()
			defer d.trimmer.requestEnded()
			d.api.ServeHTTP(w, r)
		}),
		ConnContext:       identifyPeer,
		ReadHeaderTimeout: readHeaderTimeout,
		// Reading a body renews this; it bounds a body that no handler asks for.
		ReadTimeout:    httpapi.ReadStall,
		IdleTimeout:    idleTimeout,
		MaxHeaderBytes: maxHeaderBytes,
		ErrorLog:       slog.NewLogLogger(slog.Default().Handler(), slog.LevelWarn),
	}
	var background sync.WaitGroup
	var failure error
	var failOnce sync.Once
	for _, listener := range listeners.all {
		if listener.Addr().Network() == "tcp" {
			listener = netutil.LimitListener(listener, maxTCPClients)
		}
		background.Go(func() {
			if err := server.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
				failOnce.Do(func() { failure = err })
				stop(err)
			}
		})
	}
	for _, work := range d.workers() {
		background.Go(func() { work(ctx) })
	}
	<-ctx.Done()
	stop(nil)

	d.runs.Shutdown()
	drain, cancel := context.WithTimeout(context.Background(), drainTimeout)
	defer cancel()
	if server.Shutdown(drain) != nil {
		_ = server.Close()
	}
	background.Wait()
	inFlight.Lock() //nolint:staticcheck // held for good: it turns late requests away
	slog.Info("stopped")
	return failure
}
