package ui

import (
	"context"
	"io"
	"runtime"

	"github.com/charmbracelet/huh"
	"golang.org/x/term"
)

// runPlainForm runs a form line by line, for TERM=dumb. In that mode huh
// ignores the context and takes end of input for an answer, so the form gets a
// goroutine that can be abandoned.
func (s *Streams) runPlainForm(ctx context.Context, form *huh.Form) error {
	return s.untilCancelled(ctx, func() error {
		return form.WithAccessible(true).WithInput(exitAtEOF{s.In}).WithOutput(s.Err.terminal).Run()
	})
}

// exitAtEOF ends the reading goroutine when input ends.
type exitAtEOF struct{ io.Reader }

func (r exitAtEOF) Read(p []byte) (int, error) {
	n, err := r.Reader.Read(p)
	if n == 0 && err != nil {
		runtime.Goexit()
	}
	return n, nil
}

func (s *Streams) untilCancelled(ctx context.Context, ask func() error) error {
	done := make(chan error, 1)
	go func() {
		err := ErrCancelled
		defer func() { done <- err }()
		err = ask()
	}()
	var err error
	select {
	case err = <-done:
	case <-ctx.Done():
		err = ErrCancelled
	}
	if err != nil {
		s.Err.Printf("\r\n")
	}
	return err
}

// askUnseen reads a secret without echo. huh's own way cannot be left with
// Ctrl-D, and leaves echo off after Ctrl-C.
func (s *Streams) askUnseen(ctx context.Context, title string, validate func(string) error) (string, error) {
	in := terminalFile(s.In)
	if in == nil {
		return "", ErrCancelled
	}
	fd := int(in.Fd())
	saved, err := term.MakeRaw(fd)
	if err != nil {
		return "", err
	}
	defer func() { _ = term.Restore(fd, saved) }()
	line := term.NewTerminal(struct {
		io.Reader
		io.Writer
	}{in, s.Err.terminal}, "")
	var answer string
	err = s.untilCancelled(ctx, func() (err error) {
		for {
			if answer, err = line.ReadPassword(Clean(title) + " "); err != nil {
				return ErrCancelled
			}
			invalid := validate(answer)
			if invalid == nil {
				return nil
			}
			_, _ = io.WriteString(line, invalid.Error()+"\n")
		}
	})
	if err != nil {
		return "", err
	}
	return answer, nil
}
