package blockfile

import (
	"encoding/binary"
)

// Decoder reads varints and what follows them. After a fault it returns zeros.
type Decoder struct {
	Rest []byte
	Bad  bool
}

// Number reads a varint.
func (d *Decoder) Number() uint64 {
	value, n := binary.Uvarint(d.Rest)
	if n <= 0 {
		d.Bad = true
		return 0
	}
	d.Rest = d.Rest[n:]
	return value
}

// Take reads n bytes.
func (d *Decoder) Take(n uint64) []byte {
	if n > uint64(len(d.Rest)) {
		d.Bad = true
		return nil
	}
	taken := d.Rest[:n:n]
	d.Rest = d.Rest[n:]
	return taken
}

// Bytes reads a length, and that many bytes.
func (d *Decoder) Bytes() []byte { return d.Take(d.Number()) }

// Text is Bytes as a string.
func (d *Decoder) Text() string { return string(d.Bytes()) }

// AppendString writes what Decoder.Text reads.
func AppendString(out []byte, s string) []byte {
	return append(binary.AppendUvarint(out, uint64(len(s))), s...)
}
