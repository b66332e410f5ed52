package supervisor

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"sync/atomic"
)

// stderrLog keeps the first and last lines of stderr as notes, and notices a flood.
type stderrLog struct {
	sink     Sink
	redactor *redactor
	// volume counts the bytes since the last record.
	volume        atomic.Int64
	flooded, done chan struct{}

	lines int
	tail  [stderrTailLines][]byte
}

func readStderr(r io.Reader, sink Sink, redactor *redactor) *stderrLog {
	log := &stderrLog{sink: sink, redactor: redactor, flooded: make(chan struct{}), done: make(chan struct{})}
	go func() {
		defer close(log.done)
		log.read(r)
		log.noteTail()
	}()
	return log
}

func (l *stderrLog) read(r io.Reader) {
	// Far more of a line is kept than is shown, to recognise a secret at the cut.
	reader := bufio.NewReaderSize(r, 32<<10)
	for continued := false; ; {
		piece, more, err := reader.ReadLine()
		if err != nil {
			return
		}
		if !continued && len(bytes.TrimSpace(piece)) > 0 {
			l.add(piece)
		}
		continued = more
		if l.volume.Add(int64(len(piece))+1) > MaxStderrBytes {
			close(l.flooded)
			return
		}
	}
}

func (l *stderrLog) add(line []byte) {
	if l.lines < stderrHeadLines {
		l.note(line)
	} else {
		slot := &l.tail[l.lines%stderrTailLines]
		*slot = append((*slot)[:0], line...)
	}
	l.lines++
}

func (l *stderrLog) noteTail() {
	first := max(stderrHeadLines, l.lines-stderrTailLines)
	if omitted := first - stderrHeadLines; omitted > 0 {
		l.sink.Note(Note{Kind: NoteRuntime, Reason: "stderr_omitted", Message: fmt.Sprintf("Lines of stderr left out here: %d.", omitted)})
	}
	for i := first; i < l.lines; i++ {
		l.note(l.tail[i%stderrTailLines])
	}
}

func (l *stderrLog) note(line []byte) {
	l.sink.Note(Note{Kind: NoteStderr, Message: l.redactor.clean(string(line), maxTextBytes)})
}
