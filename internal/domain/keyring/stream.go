package keyring

import (
	"bufio"
	"crypto/aes"
	"crypto/cipher"
	"crypto/hkdf"
	"crypto/rand"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"
)

// A stream is a header (the magic, the version, the keyring's id and a salt) and
// then parts. A part is its slot's label and then chunks, each a length, a kind,
// and that many bytes sealed with AES-256-GCM. The nonce is the chunk's number in
// the stream, so none can be moved, repeated or left out.
const (
	streamMagic = "pdpp sealed backup\n"
	saltBytes   = 32
	headerBytes = len(streamMagic) + 1 + labelBytes + saltBytes
	chunkBytes  = 256 << 10
	tagBytes    = 16
)

// The kinds of chunk.
const (
	more byte = iota
	endsPart
	endsStream
)

// Own names the keyring's own key, which is never erased.
const Own = ""

// The ways in which a stream cannot be read. One that is cut short gives io.ErrUnexpectedEOF.
var (
	ErrOtherKeyring = errors.New("it belongs to other backups")
	ErrKeyUnknown   = errors.New("it lacks a key that the stream needs")
	ErrBadStream    = errors.New("the stream is damaged")
)

// IsSealed reports whether what r is about to give begins as a stream does.
func IsSealed(r *bufio.Reader) bool {
	head, _ := r.Peek(len(streamMagic))
	return string(head) == streamMagic
}

// sealer is what the two directions share.
type sealer struct {
	header []byte
	aead   cipher.AEAD
	chunks uint64
}

func (s *sealer) use(from slot) {
	// None of these fails with the sizes given.
	key, _ := hkdf.Key(sha256.New, from.key[:], s.header, "pdpp backup part", keyBytes)
	block, _ := aes.NewCipher(key)
	s.aead, _ = cipher.NewGCM(block)
}

func (s *sealer) nextNonce() []byte {
	s.chunks++
	return binary.BigEndian.AppendUint64(make([]byte, 4, 12), s.chunks)
}

// Writer seals a stream.
type Writer struct {
	sealer
	to      io.Writer
	slots   map[string]slot
	pending []byte
}

// NewWriter starts a stream, and its first part, under the keyring's own key.
func (r *Ring) NewWriter(to io.Writer) (*Writer, error) {
	w := &Writer{to: to, slots: map[string]slot{Own: r.slots[0]}, pending: make([]byte, 0, chunkBytes+tagBytes)}
	for _, s := range r.slots[1:] {
		if !s.erased() {
			w.slots[s.name] = s
		}
	}
	salt := make([]byte, saltBytes)
	_, _ = rand.Read(salt) // never fails
	w.header = slices.Concat([]byte(streamMagic), []byte{version}, r.slots[0].label[:], salt)
	w.use(r.slots[0])
	_, err := to.Write(slices.Concat(w.header, r.slots[0].label[:]))
	return w, err
}

// Begin ends a part, and starts one under the key of that name.
func (w *Writer) Begin(name string) error {
	next, ok := w.slots[name]
	if !ok {
		return fmt.Errorf("%w: %s", ErrKeyUnknown, name)
	}
	if err := w.flush(endsPart); err != nil {
		return err
	}
	w.use(next)
	_, err := w.to.Write(next.label[:])
	return err
}

func (w *Writer) Write(p []byte) (written int, err error) {
	for err == nil && written < len(p) {
		n := min(len(p)-written, chunkBytes-len(w.pending))
		w.pending, written = append(w.pending, p[written:written+n]...), written+n
		if len(w.pending) == chunkBytes {
			err = w.flush(more)
		}
	}
	return written, err
}

func (w *Writer) flush(kind byte) error {
	frame := append(binary.BigEndian.AppendUint32(nil, uint32(len(w.pending)+tagBytes)), kind)
	sealed := w.aead.Seal(w.pending[:0], w.nextNonce(), w.pending, frame)
	w.pending = w.pending[:0]
	_, err := w.to.Write(frame)
	if err == nil {
		_, err = w.to.Write(sealed)
	}
	return err
}

// Close ends the stream with an empty part under the keyring's own key, so that
// its end can be verified whatever is erased later.
func (w *Writer) Close() error {
	if err := w.Begin(Own); err != nil {
		return err
	}
	return w.flush(endsStream)
}

// Parts says what has become of the parts of a stream so far.
type Parts struct {
	// Erased names those that were passed over, and Replaced those of them whose names live on under later keys.
	Erased, Replaced []string
	opened           map[string]slot
}

// Reader gives the parts of a stream whose keys are not erased, one after another.
type Reader struct {
	Parts
	// SkipUnknown also passes over the parts whose keys are damaged or absent.
	SkipUnknown bool

	sealer
	from  io.Reader
	ring  *Ring
	slots map[label]int
	// last is the kind of the last chunk, and plain what is left of it.
	last          byte
	plain, buffer []byte
	err           error
}

// NewReader reads the header of a stream.
func (r *Ring) NewReader(from io.Reader) (*Reader, error) {
	reader := &Reader{from: from, ring: r, slots: map[label]int{}, last: endsPart, buffer: make([]byte, chunkBytes+tagBytes)}
	reader.header, reader.opened = make([]byte, headerBytes), map[string]slot{}
	if err := reader.fill(reader.header); err != nil {
		return nil, err
	}
	switch rest := reader.header[len(streamMagic):]; {
	case string(reader.header[:len(streamMagic)]) != streamMagic:
		return nil, ErrBadStream
	case rest[0] > version:
		return nil, ErrTooNew
	case label(rest[1:]) != r.slots[0].label:
		return nil, ErrOtherKeyring
	}
	for at, s := range r.slots {
		if s != (slot{}) && !slices.Contains(r.damaged, at) {
			reader.slots[s.label] = at
		}
	}
	return reader, nil
}

func (r *Reader) fill(p []byte) error {
	_, err := io.ReadFull(r.from, p)
	if errors.Is(err, io.EOF) {
		return io.ErrUnexpectedEOF
	}
	return err
}

func (r *Reader) Read(p []byte) (int, error) {
	for len(r.plain) == 0 && r.err == nil {
		r.err = r.nextChunk()
	}
	if len(r.plain) == 0 {
		return 0, r.err
	}
	n := copy(p, r.plain)
	r.plain = r.plain[n:]
	return n, nil
}

func (r *Reader) nextChunk() error {
	switch r.last {
	case endsStream:
		if n, _ := io.ReadFull(r.from, r.buffer[:1]); n > 0 {
			return ErrBadStream
		}
		return io.EOF
	case endsPart:
		if err := r.beginPart(); err != nil {
			return err
		}
	}
	frame := make([]byte, 5)
	if err := r.fill(frame); err != nil {
		return err
	}
	length := binary.BigEndian.Uint32(frame)
	if r.last = frame[4]; length > chunkBytes+tagBytes || r.last > endsStream || r.last == endsStream && r.aead == nil {
		return ErrBadStream
	}
	sealed, nonce := r.buffer[:length], r.nextNonce()
	err := r.fill(sealed)
	if err != nil || r.aead == nil {
		return err
	}
	if r.plain, err = r.aead.Open(sealed[:0], nonce, sealed, frame); err != nil {
		return ErrBadStream
	}
	return nil
}

// beginPart leaves no cipher for a part whose key is erased.
func (r *Reader) beginPart() error {
	var named label
	if err := r.fill(named[:]); err != nil {
		return err
	}
	at, ok := r.slots[named]
	switch s := r.ring.slots[at]; {
	case !ok && r.SkipUnknown:
		r.aead = nil
	case !ok:
		return ErrKeyUnknown
	case s.erased():
		r.aead, r.Erased = nil, append(r.Erased, s.name)
		if r.ring.hasSuccessor(s) && r.ring.KeyCount(s.name) > 0 {
			r.Replaced = append(r.Replaced, s.name)
		}
	default:
		r.opened[s.name] = s
		r.use(s)
	}
	return nil
}
