package walk

import "io"

const (
	aheadStep  = 256 << 10
	aheadSteps = 4
)

// ahead decompresses on another core while its reader parses.
type ahead struct {
	source  io.ReadCloser
	filled  chan []byte
	empty   chan []byte
	stop    chan struct{}
	current []byte
	unread  []byte
	// err is set before filled is closed.
	err error
}

func readAhead(source io.ReadCloser) *ahead {
	a := &ahead{source: source, filled: make(chan []byte, aheadSteps), empty: make(chan []byte, aheadSteps), stop: make(chan struct{})}
	for range aheadSteps {
		a.empty <- make([]byte, aheadStep)
	}
	go a.fill()
	return a
}

func (a *ahead) fill() {
	defer close(a.filled)
	for a.err == nil {
		select {
		case <-a.stop:
			a.err = io.ErrClosedPipe
		case buffer := <-a.empty:
			n := 0
			for more := 0; n < aheadStep && a.err == nil; n += more {
				more, a.err = a.source.Read(buffer[n:aheadStep])
			}
			a.filled <- buffer[:n]
		}
	}
}

func (a *ahead) Read(p []byte) (int, error) {
	for len(a.unread) == 0 {
		if a.current != nil {
			a.empty <- a.current
		}
		var open bool
		if a.current, open = <-a.filled; !open {
			return 0, a.err
		}
		a.unread = a.current
	}
	n := copy(p, a.unread)
	a.unread = a.unread[n:]
	return n, nil
}

// Close waits until the source is no longer being read.
func (a *ahead) Close() error {
	select {
	case <-a.stop:
		return nil
	default:
		close(a.stop)
	}
	for range a.filled {
	}
	return a.source.Close()
}
