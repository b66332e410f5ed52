package boltfile

import (
	"errors"
	"fmt"
	"log/slog"
	"runtime/debug"

	"pdpp/pkg/api"
)

// ErrDamaged matches all damage to a store.
var ErrDamaged = errors.New("its pages are damaged")

// Damage says what is wrong with a store, without quoting its content.
type Damage string

func (d Damage) Error() string { return string(d) }

// Is makes all damage match ErrDamaged.
func (Damage) Is(target error) bool { return target == ErrDamaged }

func damage(format string, args ...any) error { return Damage(fmt.Sprintf(format, args...)) }

// guard runs fn, surviving the panics and memory faults with which bbolt meets
// damaged pages. A panic counts as damage only if the pages bear that out. Any
// other is a fault in the code, and must not tell an owner that their data is lost.
func (f *File) guard(fn func() error) error {
	stack, err := survive(fn)
	if stack == nil {
		return err
	}
	again, err := survive(func() error {
		if _, err := f.sound(); err != nil {
			return err
		}
		return f.DB.View(f.CheckPages)
	})
	if again != nil {
		return ErrDamaged // nothing but bbolt ran, on the file's headers
	} else if errors.Is(err, ErrDamaged) {
		return err
	}
	slog.Error("a transaction panicked, and the store's pages are sound", "stack", string(stack))
	return api.Errorf(api.CodeInternal, "pdppd met a fault of its own. The stored data is not damaged.").Next("pdppctl daemon logs")
}

// survive returns the stack of a panic in fn. Its value is dropped: it can quote a record.
func survive(fn func() error) (stack []byte, err error) {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		if recover() != nil {
			stack = debug.Stack()
		}
	}()
	return nil, fn()
}
