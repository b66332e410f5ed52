package outlook

import (
	"encoding/binary"
	"errors"
	"os"
)

// The node index of a Unicode data file ([MS-PST] 2.2.2.7) is a B-tree of pages
// that are never encrypted. Its leaves give each node's kind and parent.
const (
	pageBytes      = 512
	unicodeVersion = 23
	nodePageType   = 0x81
	// In the header.
	versionAt, rootPageAt = 10, 224
	// In a page, after its entries.
	entryCountAt, entrySizeAt, levelAt, pageTypeAt = 488, 490, 491, 496

	// The low bits of a node's id are its kind.
	nodeKindMask, folderNode, messageNode = 0x1f, 0x02, 0x04
	// topFolder holds the folders that Outlook shows.
	topFolder = 0x8022
)

var errIndexUnknown = errors.New("the data file's index is damaged, or of another version")

type nodeIndex struct {
	file    *os.File
	visited map[int64]bool
	// subfolders and items are by the folder that holds them.
	subfolders map[uint32][]uint32
	items      map[uint32]int
}

// countItems returns how many messages, contacts and other items a data file's folders hold.
func countItems(path string) (int, error) {
	file, err := os.Open(path)
	if err != nil {
		return 0, err
	}
	defer file.Close()
	header := make([]byte, pageBytes)
	if _, err := file.ReadAt(header, 0); err != nil || binary.LittleEndian.Uint16(header[versionAt:]) != unicodeVersion {
		return 0, errIndexUnknown
	}
	index := nodeIndex{file: file, visited: map[int64]bool{}, subfolders: map[uint32][]uint32{}, items: map[uint32]int{}}
	if err := index.read(int64(binary.LittleEndian.Uint64(header[rootPageAt:])), 256); err != nil {
		return 0, err
	}
	if len(index.subfolders[topFolder]) == 0 {
		return 0, errIndexUnknown
	}
	count := 0
	for folders := []uint32{topFolder}; len(folders) > 0; folders = folders[1:] {
		count += index.items[folders[0]]
		folders = append(folders, index.subfolders[folders[0]]...)
		delete(index.subfolders, folders[0]) // a damaged file may have a cycle
	}
	return count, nil
}

// read takes in the page at offset, and those below it.
func (x *nodeIndex) read(offset int64, parentLevel int) error {
	page := make([]byte, pageBytes)
	_, err := x.file.ReadAt(page, offset)
	count, size, level := int(page[entryCountAt]), int(page[entrySizeAt]), int(page[levelAt])
	if err != nil || x.visited[offset] || page[pageTypeAt] != nodePageType || level >= parentLevel || count*size > entryCountAt || size < 24 {
		return errIndexUnknown
	}
	x.visited[offset] = true
	for i := range count {
		entry := page[i*size:]
		id, parent := binary.LittleEndian.Uint32(entry), binary.LittleEndian.Uint32(entry[24:])
		switch {
		case level > 0:
			if err := x.read(int64(binary.LittleEndian.Uint64(entry[16:])), level); err != nil {
				return err
			}
		case id&nodeKindMask == folderNode:
			x.subfolders[parent] = append(x.subfolders[parent], id)
		case id&nodeKindMask == messageNode:
			x.items[parent]++
		}
	}
	return nil
}
