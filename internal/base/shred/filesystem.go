package shred

// Reach says whether an overwrite lands on the blocks that held the old bytes.
type Reach int

// The degrees of reach.
const (
	Unknown Reach = iota
	// InPlace means that it does.
	InPlace
	// Elsewhere means that the file system writes to new blocks.
	Elsewhere
)

// FileSystem describes the file system of a folder.
type FileSystem struct {
	Name  string
	Reach Reach
}
