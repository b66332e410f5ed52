package outlook

import (
	"bufio"
	"bytes"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"

	"pdpp/internal/base/lazyre"
)

const boundaryMark = "-LibPST-iamunique-"

var boundaryPattern = lazyre.New(boundaryMark + `\d+`)

// steadyMessage evens out a message that readpst wrote. Its boundaries depend
// on the message's place in the file and on the system, and so would its id.
// It also has the text a second time, as an attachment that nobody attached.
type steadyMessage struct {
	source     *bufio.Reader
	boundaries map[string]string
	// hasText holds the boundaries that have had a part, the first of which is the text.
	hasText map[string]bool
	pending bytes.Buffer
	err     error
}

func newSteadyMessage(source io.Reader) *steadyMessage {
	return &steadyMessage{source: bufio.NewReader(source), boundaries: map[string]string{}, hasText: map[string]bool{}}
}

func (m *steadyMessage) Read(p []byte) (int, error) {
	for m.pending.Len() < len(p) && m.err == nil {
		m.readLine()
	}
	if m.pending.Len() == 0 {
		return 0, m.err
	}
	return m.pending.Read(p)
}

func (m *steadyMessage) readLine() {
	line, err := m.source.ReadSlice('\n')
	if !errors.Is(err, bufio.ErrBufferFull) {
		m.err = err
	}
	if !bytes.Contains(line, []byte(boundaryMark)) {
		m.pending.Write(line)
		return
	}
	steady := boundaryPattern().ReplaceAllStringFunc(string(line), func(boundary string) string {
		if m.boundaries[boundary] == "" {
			m.boundaries[boundary] = boundaryMark + strconv.Itoa(len(m.boundaries)+1)
		}
		return m.boundaries[boundary]
	})
	ahead, _ := m.source.Peek(256) // less is fine
	header, _, _ := bytes.Cut(ahead, []byte("\n\n"))
	isBodyAgain := bytes.HasPrefix(header, []byte("Content-Type: application/rtf")) && bytes.Contains(header, []byte(`"rtf-body.rtf"`))
	switch {
	case !isBodyAgain:
		m.pending.WriteString(steady)
	case m.hasText[steady]:
		m.readRTF(len(header))
	default:
		fmt.Fprintf(&m.pending, "%sContent-Type: text/plain; charset=utf-8\n\n%s\n", steady, rtfText(m.readRTF(len(header))))
	}
	m.hasText[steady] = true
}

// readRTF consumes a part, up to the next boundary.
func (m *steadyMessage) readRTF(header int) []byte {
	_, m.err = m.source.Discard(header)
	var encoded strings.Builder
	for m.err == nil {
		if next, _ := m.source.Peek(2); string(next) == "--" {
			break
		}
		var line string
		line, m.err = m.source.ReadString('\n')
		if encoded.Len() < maxProperties {
			encoded.WriteString(line)
		}
	}
	rtf, _ := base64.StdEncoding.DecodeString(encoded.String()) // keeps what precedes any damage
	return rtf
}
