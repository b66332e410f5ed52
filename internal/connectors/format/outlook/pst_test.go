package outlook

import (
	"cmp"
	"encoding/binary"
	"io"
	"maps"
	"slices"
	"strings"
	"testing"
	"unicode/utf16"

	"pdpp/internal/connectors/format/textfile"
	"pdpp/internal/testenv"
	"pdpp/internal/testenv/connectortest"
	. "pdpp/internal/testenv/must"
)

// pstNode is a folder or an item. Its properties are by tag and type, and each is a string, []byte or uint32.
type pstNode struct {
	id, parent uint32
	properties map[uint32]any
}

func pstFolder(id, parent uint32, name string) pstNode {
	return pstNode{id, parent, map[uint32]any{0x3001001f: name, 0x36020003: uint32(1)}}
}

func pstItem(id, parent uint32, class, subject string) pstNode {
	return pstNode{id, parent, map[uint32]any{0x001a001f: class, 0x0037001f: subject, 0x0e070003: uint32(1), 0x1000001f: "Text"}}
}

func pack(values ...any) (packed []byte) {
	for _, value := range values {
		packed = Must(binary.Append(packed, binary.LittleEndian, value))
	}
	return packed
}

// block lays the properties out as a heap, whose first two parts are their table.
func (n pstNode) block() []byte {
	parts := [][]byte{pack(uint16(0x02b5), uint16(6), uint32(0x40)), nil}
	for _, tag := range slices.Sorted(maps.Keys(n.properties)) {
		value := n.properties[tag]
		if text, ok := value.(string); ok {
			value = pack(utf16.Encode([]rune(text)))
		}
		if data, ok := value.([]byte); ok {
			parts = append(parts, data)
			value = uint32(len(parts) << 5)
		}
		parts[1] = append(parts[1], pack(uint16(tag>>16), uint16(tag), value)...)
	}
	ends := []uint16{12}
	for i, part := range parts {
		ends = append(ends, ends[i]+uint16(len(part)))
	}
	return pack(ends[len(parts)], uint16(0xbcec), uint32(0x20), uint32(0), slices.Concat(parts...), uint16(len(parts)), uint16(0), ends)
}

// writePST returns as much of a Unicode data file as readpst needs: a header, a page of nodes, a page of blocks and the blocks.
func writePST(nodes ...pstNode) string {
	const nodesAt, blocksAt, root = 2 * pageBytes, 3 * pageBytes, 0x122
	store := pstNode{0x21, 0, map[uint32]any{0x3001001f: "Archive", 0x35df0003: uint32(0x89), 0x35e00102: pack([20]byte{}, uint32(topFolder))}}
	nodes = append(nodes, store, pstFolder(root, root, "Root"), pstFolder(topFolder, root, "Top"))
	slices.SortFunc(nodes, func(a, b pstNode) int { return cmp.Compare(a.id, b.id) })
	file := make([]byte, 4*pageBytes)
	copy(file, "!BDN")
	file[versionAt] = unicodeVersion
	copy(file[rootPageAt-8:], pack(uint64(1), uint64(nodesAt), uint64(2), uint64(blocksAt)))
	copy(file[nodesAt+entryCountAt:], pack([]byte{byte(len(nodes)), 15, 32, 0}, uint32(0), uint64(0x8181), uint64(1)))
	copy(file[blocksAt+entryCountAt:], pack([]byte{byte(len(nodes)), 20, 24, 0}, uint32(0), uint64(0x8080), uint64(2)))
	for i, node := range nodes {
		block, blockID := node.block(), uint64(4*i+4)
		copy(file[nodesAt+32*i:], pack(uint64(node.id), blockID, uint64(0), node.parent))
		copy(file[blocksAt+24*i:], pack(blockID, uint64(len(file)), uint16(len(block)), uint16(2)))
		file = append(file, block...)
	}
	return string(file)
}

func TestPSTGivesEveryMessageOrCountsIt(t *testing.T) {
	needReadpst(t)
	const inbox, deleted, old, odd = 0x8082, 0x8062, 0x80a2, 0x80c2
	mail := []pstNode{
		pstFolder(inbox, topFolder, "Inbox"), pstItem(0x200024, inbox, "IPM.Note", "Kept"),
		pstFolder(deleted, topFolder, "Deleted Items"), pstItem(0x200044, deleted, "IPM.Note", "Binned"),
		pstFolder(old, deleted, "Old"), pstItem(0x200064, old, "IPM.Note", "Binned long ago"),
	}
	// readpst counts a folder as skipped if it does not say how much it holds.
	oddFolder := pstNode{odd, topFolder, map[uint32]any{0x3001001f: "Odd"}}
	for name, c := range map[string]struct {
		more []pstNode
		skip string
	}{
		"only mail":                  {},
		"a skipped folder":           {[]pstNode{oddFolder}, ""},
		"hidden settings":            {[]pstNode{pstItem(0x100028, inbox, "IPM.Configuration.Views", "")}, ""},
		"a task":                     {[]pstNode{oddFolder, pstItem(0x200084, inbox, "IPM.Task", "Water the plants")}, "passed over items (1)"},
		"mail in the skipped folder": {[]pstNode{oddFolder, pstItem(0x200084, odd, "IPM.Note", "A"), pstItem(0x2000a4, odd, "IPM.Note", "B")}, "passed over items (2)"},
	} {
		var found []string
		var skips string
		file := textfile.File{Name: "a.pst", Path: connectortest.File(t, "a.pst", writePST(slices.Concat(mail, c.more)...))}
		err := PST(t.Context(), file, func(folder string, message io.Reader) error {
			found = append(found, folder+": "+look(message).Subject)
			return nil
		}, func(_, message string) { skips += message })
		if want := []string{"Deleted Items: Binned", "Deleted Items/Old: Binned long ago", "Inbox: Kept"}; err != nil || !slices.Equal(found, want) {
			t.Errorf("%s: got %q, %v", name, found, err)
		}
		if !strings.Contains(skips, c.skip) || (skips == "") != (c.skip == "") {
			t.Errorf("%s: the skips are %q, want %q", name, skips, c.skip)
		}
	}
}

func TestAnImportKeepsDeletedItems(t *testing.T) {
	needReadpst(t)
	const deleted = 0x8062
	file := connectortest.File(t, "a.pst", writePST(pstFolder(deleted, topFolder, "Deleted Items"), pstItem(0x200044, deleted, "IPM.Note", "Binned")))
	d := testenv.Start(t, testenv.Options{})
	imported := d.Ctl("import", file, "--yes")
	opened := d.Ctl("search", "Binned", "--open", "1")
	if imported.Exit != 0 || !strings.Contains(opened.Stdout, "Labels: Deleted Items") {
		t.Errorf("the import gave %+v, and the search %+v", imported, opened)
	}
}

func TestTheIndexOfARealPSTCountsItsMessages(t *testing.T) {
	for name, want := range map[string]int{"testPST.pst": 7, "testPST_variousBodyTypes.pst": 4} {
		if got, err := countItems(connectortest.Samples(t, "pst", name)); got != want {
			t.Errorf("%s: got %d, %v, want %d", name, got, err, want)
		}
	}
}
