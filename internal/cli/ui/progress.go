package ui

import (
	"fmt"
	"io"
	"strings"
	"sync"
	"time"

	"github.com/charmbracelet/x/ansi"
)

const (
	redrawEvery = 100 * time.Millisecond
	// logEvery paces progress where each update takes a line of its own.
	logEvery  = 2 * time.Second
	barWidth  = 20
	eraseLine = "\r" + ansi.EraseEntireLine
)

var spinner = []rune("⠋⠙⠹⠸⠼⠴⠦⠧⠇⠏")

// Progress shows on stderr that work goes on. Quick work shows nothing. Stop
// it before printing anything else.
type Progress struct {
	w    *Writer
	stop func()

	mu          sync.Mutex
	message     string
	done, total int64
}

// Progress starts showing message.
func (s *Streams) Progress(message string) *Progress {
	p := &Progress{w: s.Err, message: Clean(message)}
	quit, ended := make(chan struct{}), make(chan struct{})
	p.stop = sync.OnceFunc(func() { close(quit); <-ended })
	go func() {
		defer close(ended)
		p.show(quit)
	}()
	return p
}

// Update replaces the message. A total above zero adds a bar.
func (p *Progress) Update(message string, done, total int64) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.message, p.done, p.total = Clean(message), done, total
}

// Stop removes the progress line. It may be called more than once.
func (p *Progress) Stop() { p.stop() }

func (p *Progress) show(quit <-chan struct{}) {
	redraw, pace := p.w.canRedraw(), logEvery
	if redraw {
		pace = redrawEvery
	}
	ticker := time.NewTicker(pace)
	defer ticker.Stop()
	var shown string
	for frame := 0; ; frame++ {
		select {
		case <-quit:
			if redraw && frame > 0 {
				_, _ = io.WriteString(p.w, eraseLine)
			}
			return
		case <-ticker.C:
		}
		line := p.line(redraw)
		if redraw {
			line = string(p.w.Command(string(spinner[frame%len(spinner)]))) + " " + line
			_, _ = io.WriteString(p.w, eraseLine+ansi.Truncate(line, p.w.Width()-1, "…"))
		} else if line != shown {
			shown = line
			_, _ = io.WriteString(p.w, line+"\n")
		}
	}
}

func (p *Progress) line(withBar bool) string {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.total <= 0 {
		return p.message
	}
	share := min(max(float64(p.done)/float64(p.total), 0), 1)
	line := fmt.Sprintf("%3.0f%% %s", share*100, p.message)
	if !withBar {
		return line
	}
	full := int(share * barWidth)
	return string(p.w.Command(strings.Repeat("━", full))+p.w.Faint(strings.Repeat("─", barWidth-full))) + " " + line
}
