package textfile

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"unicode/utf8"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"pdpp/internal/base/filekind"
	"pdpp/internal/connectors/format/charset"
)

const headSize = 16 << 10

// Text is a file's content as UTF-8, without a byte-order mark.
type Text struct {
	*bufio.Reader
	File File
	// Notice tells the owner which encoding was assumed. It is empty if none was.
	Notice string
	opts   Options
	source *countingReader
	// saidUTF8 means that a byte-order mark or the owner did.
	saidUTF8 bool
	guessed  *decoding
}

// Options says how to read a file.
type Options struct {
	// Encoding is the owner's setting, or "" to detect it.
	Encoding string
	// Want completes "FILE is a PDF document, not ...".
	Want string
	// Format is the one recognisable format to accept, if any.
	Format filekind.Kind
	// Piecewise leaves bytes that may not be UTF-8 for [Text.Decode]. It suits
	// formats that break lines inside a character or name a charset for each value.
	Piecewise bool
	western   bool
}

// Open decodes a file. It refuses one that is blank or plainly of another format.
func Open(file File, opts Options) (*Text, error) {
	if err := checkEncoding(opts.Encoding); err != nil {
		return nil, err
	}
	content, err := file.Open()
	if err != nil {
		return nil, err
	}
	text := &Text{File: file, opts: opts, source: &countingReader{ReadCloser: content}}
	if err := text.start(opts); err != nil {
		return nil, errors.Join(err, content.Close())
	}
	return text, nil
}

func checkEncoding(setting string) error {
	if _, ok := Encoding(setting); !ok && setting != "" {
		return Errorf(CodeInvalidSetting, "encoding %q is unknown: use a name such as utf-8, utf-16le, windows-1252 or shift_jis", setting)
	}
	return nil
}

func (t *Text) start(opts Options) error {
	t.Reader = bufio.NewReaderSize(t.source, 64<<10)
	head, err := t.head()
	if err != nil {
		return err
	}
	if format, ok := filekind.ByMagic(head); ok {
		return Refuse(t.File.Name, format, opts.Want)
	}
	transformer, err := t.transformer(head)
	if err != nil {
		return err
	}
	if transformer != nil {
		t.Reader = bufio.NewReaderSize(transform.NewReader(t.Reader, transformer), 64<<10)
	}
	if head, err = t.head(); err != nil {
		return err
	}
	if format, ok := filekind.ByText(head); ok && format != opts.Format {
		return Refuse(t.File.Name, format, opts.Want)
	}
	if len(head) < headSize && len(bytes.Trim(head, "\ufeff \t\r\n\x1a")) == 0 {
		return emptyError(t.File.Name)
	}
	_, err = t.Discard(len(head) - len(bytes.TrimLeft(head, "\ufeff")))
	return err
}

// transformer returns nil for a file that is to be read as it is.
func (t *Text) transformer(head []byte) (transform.Transformer, error) {
	stated := statedEncoding(head, t.opts.Encoding)
	t.saidUTF8 = stated == unicode.UTF8
	switch {
	case stated != nil && !t.saidUTF8:
		return stated.NewDecoder(), nil
	case t.opts.Piecewise || filekind.IsBinary(head):
		return nil, nil
	}
	guessed, err := guessDecoding(t.File, t.saidUTF8, t.opts.western)
	t.guessed, t.Notice = &guessed, guessed.notice
	return guessed.transformer, err
}

// Decode turns a piece of the file that names no charset into UTF-8.
func (t *Text) Decode(piece string) (string, error) {
	if utf8.ValidString(piece) {
		return piece, nil
	}
	if t.guessed == nil {
		guessed, err := guessDecoding(t.File, t.saidUTF8, t.opts.western)
		if err != nil {
			return "", err
		}
		t.guessed, t.Notice = &guessed, guessed.notice
	}
	if t.guessed.transformer == nil {
		t.guessed.transformer = charset.Mended.NewDecoder()
	}
	decoded, _, err := transform.String(t.guessed.transformer, piece)
	return decoded, err
}

// Setting returns the encoding that the owner named, or "".
func (t *Text) Setting() string { return t.opts.Encoding }

// Again opens the same file for another pass.
func (t *Text) Again() (*Text, error) { return Open(t.File, t.opts) }

// Reinterpreted reports whether what has been read so far differs from what
// [Text.AsWestern] gives.
func (t *Text) Reinterpreted() bool {
	return t.opts.Encoding != "" || t.guessed != nil && t.guessed.foreign
}

// AsWestern opens the same file with every stray byte read as windows-1252. An
// earlier run may have stored that reading, under keys that were made from it.
func (t *Text) AsWestern() (*Text, error) {
	opts := t.opts
	opts.Encoding, opts.western = "", true
	return Open(t.File, opts)
}

func (t *Text) head() ([]byte, error) {
	head, err := t.Peek(headSize)
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return head, err
}

// Offset is how many of the file's own bytes have been read, for progress.
func (t *Text) Offset() int64 { return t.source.count }

// Close closes the file.
func (t *Text) Close() error { return t.source.Close() }

type countingReader struct {
	io.ReadCloser
	count int64
}

func (r *countingReader) Read(p []byte) (int, error) {
	n, err := r.ReadCloser.Read(p)
	r.count += int64(n)
	return n, err
}
