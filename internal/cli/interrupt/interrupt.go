// Package interrupt catches the signals that end pdppctl.
//
// Catching them starts two threads, so importing the package begins that beside the initialisation of
// the others. Only a main package should import it.
package interrupt

import (
	"context"
	"os"
	"os/signal"
	"sync"
	"syscall"
)

// Context waits until the signals are caught, and returns a context that the first of them ends.
// That lets a command tidy up; a second signal ends the program.
var Context = sync.OnceValue(func() context.Context {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
	context.AfterFunc(ctx, stop)
	return ctx
})

func init() { go Context() }
