package supervisor

import (
	"bufio"
	"bytes"
	"errors"
	"io"

	"github.com/tidwall/gjson"

	"pdpp/pkg/connector"
)

// lineReader hands over stdout in batches of whole lines, without copying, so
// that the session can wait for output and for other events at once.
type lineReader struct {
	// batches is closed at the end of output. Each must be answered on next.
	batches chan []byte
	next    chan struct{}
	// isPiece means that the batch just sent is instead a piece of a long STATE.
	isPiece bool
	tooLong bool
}

func readLines(r io.Reader, quit <-chan struct{}) *lineReader {
	lines := &lineReader{batches: make(chan []byte), next: make(chan struct{}, 1)}
	scanner := bufio.NewScanner(r)
	// The odd byte makes the buffer's last doubling cover the longest line's newline.
	scanner.Buffer(make([]byte, 128<<10+1), MaxLineBytes+1)
	scanner.Split(lines.split())
	go func() {
		defer close(lines.batches)
		for scanner.Scan() {
			select {
			case lines.batches <- scanner.Bytes():
				<-lines.next
			case <-quit:
				// Draining spares a connector that is being ended a blocked write.
				_, _ = io.Copy(io.Discard, r)
				return
			}
		}
		lines.tooLong = errors.Is(scanner.Err(), bufio.ErrTooLong)
	}()
	return lines
}

// split cuts after the last newline read, searching each byte once.
func (l *lineReader) split() bufio.SplitFunc {
	searched, midLine := 0, false
	return func(data []byte, atEOF bool) (int, []byte, error) {
		end := len(data)
		switch l.isPiece = midLine; {
		case midLine:
			if newline := bytes.IndexByte(data, '\n'); newline >= 0 {
				end, midLine = newline+1, false
			}
		case atEOF:
		default:
			if last := bytes.LastIndexByte(data[searched:], '\n'); last >= 0 {
				end = searched + last + 1
			} else if beginsLongState(data, searched) {
				l.isPiece, midLine = true, true
			} else {
				searched = len(data)
				return 0, nil, nil
			}
		}
		searched = 0
		if end == 0 {
			return 0, nil, nil
		}
		return end, data[:end], nil
	}
}

// beginsLongState looks at an unfinished line as it grows past each of two
// lengths. At the second, its type may be yet to come.
func beginsLongState(line []byte, before int) bool {
	full := len(line) > MaxLineBytes
	if !full && (before >= longStateBytes || len(line) < longStateBytes) || line[0] != '{' {
		return false
	}
	kind := gjson.GetBytes(line, "type")
	return kind.Str == string(connector.TypeState) || full && !kind.Exists()
}
