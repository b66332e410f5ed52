package mbox

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"hash"
	"io"
	"time"

	"github.com/dustin/go-humanize"

	"pdpp/internal/connectors/format/mailparse"
	"pdpp/internal/domain/hostenv"
	"pdpp/pkg/connector"
)

type checkpoint struct {
	Mode  string          `json:"mode"`
	Files map[string]mark `json:"files"`
}

// mark records how a file was when it was last imported. It goes by content,
// because mail programs rewrite files in place and copies lose their times.
type mark struct {
	Size     int64  `json:"size"`
	SHA256   string `json:"sha256"`
	Messages int    `json:"messages"`
	// Resume is the offset of the message to go on from if the file has only
	// grown, and Before the number of messages ahead of that one.
	Resume   int64 `json:"resume"`
	Before   int   `json:"before"`
	Labelled bool  `json:"labelled,omitempty"`
}

// meter hashes and counts a file's own bytes, and reports progress as they pass.
type meter struct {
	source io.Reader
	// digest is nil in a verification, which keeps no checkpoint.
	digest   hash.Hash
	size     int64
	progress *progress
}

func newMeter(source io.Reader, p *progress) *meter {
	m := &meter{source: source, progress: p}
	if p.run.Setting(hostenv.Verifying) == "" {
		m.digest = sha256.New()
	}
	return m
}

// Read takes small steps so that progress keeps close to the parser.
func (m *meter) Read(p []byte) (int, error) {
	n, err := m.source.Read(p[:min(len(p), 256<<10)])
	if m.digest != nil {
		m.digest.Write(p[:n])
	}
	m.size += int64(n)
	if stop := m.progress.reach(m.size); stop != nil {
		return n, stop
	}
	return n, err
}

func (m *meter) sum() string {
	if m.digest == nil {
		return ""
	}
	return hex.EncodeToString(m.digest.Sum(nil))
}

const progressInterval = 200 * time.Millisecond

// progress counts bytes over all the files of a run.
type progress struct {
	ctx context.Context
	run *connector.Run
	// base is the size of the files that are finished.
	base, count, total int64
	reported           time.Time
}

func (p *progress) reach(offset int64) error {
	p.count = min(max(p.count, p.base+offset), p.total)
	if err := p.ctx.Err(); err != nil || time.Since(p.reported) < progressInterval {
		return err
	}
	return p.report()
}

func (p *progress) report() error {
	p.reported = time.Now()
	message := humanize.Bytes(uint64(p.count)) + " of " + humanize.Bytes(uint64(p.total)) + " read"
	return p.run.Progress(connector.Progress{Stream: mailparse.Stream, Message: message, Count: p.count, Total: p.total})
}
