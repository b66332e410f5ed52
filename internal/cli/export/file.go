package export

import "io"

// SaveFile makes the file of a target that has passed Check from what write
// gives it, and returns its size.
func SaveFile(t Target, progress func(bytes int64), write func(io.Writer) error) (size int64, err error) {
	file, err := newDraft(t)
	if err != nil {
		return 0, err
	}
	defer file.discard()
	tally := newTally(progress)
	if err := write(io.MultiWriter(file, tally)); err != nil {
		return 0, err
	}
	return tally.bytes, file.publish()
}
