package reads

import (
	"errors"
	"log/slog"
	"runtime"
	"runtime/debug"
	"sync"
)

// Beside starts work on another goroutine. wait returns its error, however often it is called.
func Beside(work func() error) (wait func() error) {
	done := make(chan error, 1)
	go func() {
		// Outside the request's goroutine, a bug would end the daemon. Its value could quote a record.
		defer func() {
			if recover() != nil {
				slog.Error("a read panicked", "stack", string(debug.Stack()))
				done <- errors.New("a read panicked")
			}
		}()
		done <- work()
	}()
	runtime.Gosched() // so that work begins now, and not once another core has woken
	return sync.OnceValue(func() error { return <-done })
}
