package supervisor

import "time"

// Limits past which a run fails.
const (
	// MaxLineBytes bounds one protocol line, without its newline.
	MaxLineBytes = 32 << 20
	// MaxCursorBytes bounds the cursor in a STATE, which is the one line that may be longer.
	MaxCursorBytes = 256 << 20
	// MaxStderrBytes bounds what is written to stderr between two records.
	MaxStderrBytes = 16 << 20
	// MaxMessages bounds the other lines written between two records.
	MaxMessages = 1_000_000
	// DefaultIdleTimeout outlasts the rate-limit pauses of real providers.
	DefaultIdleTimeout = 30 * time.Minute
	// ExitTimeout is how long a connector may tidy up after DONE, unless the
	// idle timeout is shorter.
	ExitTimeout = 30 * time.Second

	maxRequestBytes  = 1 << 20
	maxAskFields     = 64
	maxStateOverhead = 64 << 10
	// longStateBytes is the length from which a STATE goes to disk as it arrives.
	longStateBytes = 1 << 20
)

// Limits past which something is shortened, and the run goes on.
const (
	maxTextBytes      = 2000
	maxNameBytes      = 128
	maxNotesPerKind   = 200
	maxDroppedStreams = 20
	stderrHeadLines   = 100
	stderrTailLines   = 100
	progressInterval  = 100 * time.Millisecond

	maxGapBytes     = 16 << 20
	gapPageBytes    = 256 << 10
	maxMissingBytes = 16 << 20

	defaultAskTimeout = 30 * time.Minute
	maxAskTimeout     = 24 * time.Hour
	maxAskAttempts    = 3
)
