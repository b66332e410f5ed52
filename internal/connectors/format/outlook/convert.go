package outlook

import (
	"io"
)

// Convert turns a .msg file or a winmail.dat into a standard message.
func Convert(original *io.SectionReader) (io.Reader, error) {
	const name = "the original"
	if IsMessage(original) {
		return Message(name, original, original.Size())
	}
	data, err := io.ReadAll(original)
	if err != nil {
		return nil, err
	}
	return TNEF(name, data)
}
