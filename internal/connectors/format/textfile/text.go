package textfile

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"pdpp/internal/connectors/format/charset"
	"pdpp/internal/connectors/format/known"
	"pdpp/internal/domain/filekind"
	"pdpp/pkg/connector"
)

const headSize = 16 << 10

// Text is a file's content as UTF-8, without a byte-order mark.
type Text struct {
	*bufio.Reader
	File File
	// Kind is the format that the text itself shows, if any.
	Kind filekind.Kind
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
	// Also accepts further formats. One that is not text is opened but not read.
	Also func(filekind.Kind) bool
	// Piecewise leaves bytes that may not be UTF-8 for [Text.Decode]. It suits
	// formats that break lines inside a character or name a charset for each value.
	Piecewise bool
	// MayBeEmpty means that a file without entries was read rightly, and so is no loss among others.
	MayBeEmpty bool
	// Finish, if not nil, is called by [Import] after the last file.
	Finish  func(*Importer) error
	western bool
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
	also := func(kind filekind.Kind) bool { return opts.Also != nil && opts.Also(kind) }
	if format, ok := known.Formats.ByMagic(head); ok {
		if also(t.File.Kind) {
			return nil
		} else if t.File.Kind != (filekind.Kind{}) {
			format = t.File.Kind
		}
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
	var recognised bool
	if t.Kind, recognised = known.Formats.ByText(head); recognised && t.Kind != opts.Format && !also(t.Kind) {
		return Refuse(t.File.Name, t.Kind, opts.Want)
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
	// A label is only believed of bytes that are not UTF-8, since banks keep it when they change to that.
	declared, _ := Encoding(declaredEncoding(head))
	if guessed.transformer != nil || err != nil {
		if declared != nil && declared != unicode.UTF8 && (declared != charmap.Windows1252 || !guessed.foreign) && !t.saidUTF8 {
			return declared.NewDecoder(), nil
		}
	}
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

// EachMisreading opens the file in each other way that an earlier run may have
// read it, and so may have made keys from: as windows-1252, and as guessed.
func (t *Text) EachMisreading(read func(*Text) error) error {
	for _, western := range []bool{true, false} {
		if t.opts.Encoding == "" && (!western || t.guessed == nil || !t.guessed.foreign) {
			continue
		}
		opts := t.opts
		opts.Encoding, opts.western = "", western
		other, err := Open(t.File, opts)
		if err == nil {
			err = errors.Join(read(other), other.Close())
		}
		// A reading that is refused stored nothing.
		if _, refused := errors.AsType[*connector.Error](err); err != nil && !refused {
			return err
		}
	}
	return nil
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
