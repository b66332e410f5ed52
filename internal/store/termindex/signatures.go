package termindex

import "math/bits"

// Signatures spare a search from reading every term. Each gram of three, four or six bytes
// in a block's text picks a row, and sets there the block's bit. The blocks that may
// hold a fragment are those whose bit is set in all of the fragment's rows. So that
// writing takes little memory, each stripe of blocks has rows of its own.
const (
	rowBits       = 14
	signatureRows = 1 << rowBits
	stripeBlocks  = 512
	// signatureBlockBytes lets a sealed block of rows fill a page.
	signatureBlockBytes = 4000
	// minSigned is the fewest blocks of terms that are worth a stripe's rows.
	minSigned = 6
	// maxRowsRead bounds the rows that one search consults in a stripe.
	maxRowsRead = 12
)

// gramSizes has the longest first, since those rule out most.
var gramSizes = [...]int{6, 4, 3}

// eachRow visits the rows of a text, in that order.
func eachRow(text []byte, visit func(row int)) {
	for _, size := range gramSizes {
		var gram uint64
		// length counts the bytes since the last zero, that one included.
		length, unused := 0, uint(64-8*size)&63
		for _, c := range text {
			gram, length = gram<<8|uint64(c), length+1
			if length >= size {
				visit(int((gram<<unused>>unused<<3 | uint64(size)) * 0x9e3779b97f4a7c15 >> (64 - rowBits)))
			}
			if c == 0 {
				length = 1
			}
		}
	}
}

// stripeShape returns the bytes in a row, and the rows in a block, of a stripe of so many blocks.
func stripeShape(blocks int) (rowBytes, rowsPerBlock int) {
	rowBytes = (blocks + 7) / 8
	return rowBytes, signatureBlockBytes / rowBytes
}

// blocksPerStripe is the number of blocks of rows in a full stripe.
const blocksPerStripe = (signatureRows-1)/(signatureBlockBytes/(stripeBlocks/8)) + 1

// stripe is a stripe in the making, as a column of bytes for each eight blocks.
type stripe struct {
	columns []*[signatureRows]byte
	blocks  int
	sieve   sieve
}

func (s *stripe) add(text []byte) {
	if s.blocks%8 == 0 {
		s.columns = append(s.columns, new([signatureRows]byte))
	}
	column, bit := s.columns[s.blocks/8], byte(1)<<(s.blocks%8)
	eachRow(text, func(row int) { column[row] |= bit })
	s.blocks++
}

// eachBlock visits the blocks of rows.
func (s *stripe) eachBlock(visit func([]byte)) {
	rowBytes, rowsPerBlock := stripeShape(s.blocks)
	block := make([]byte, rowBytes*rowsPerBlock)
	for first := 0; first < signatureRows; first += rowsPerBlock {
		for i, column := range s.columns {
			for row, set := range column[first:min(first+rowsPerBlock, signatureRows)] {
				block[row*rowBytes+i] = set
			}
		}
		visit(block)
	}
}

// eachLikelyBlock visits the blocks of terms whose text may hold a pattern.
func (r Reader) eachLikelyBlock(pattern []byte, visit func(block int) error) error {
	var rows []int
	eachRow(pattern, func(row int) { rows = append(rows, row) })
	grams := longestGrams(pattern)
	for first := 0; first < r.Blocks[termsSection]; first += stripeBlocks {
		if likely, err := r.sift(first/stripeBlocks, grams); err != nil {
			return err
		} else if !likely {
			continue
		}
		blocks := min(r.Blocks[termsSection]-first, stripeBlocks)
		rowBytes, rowsPerBlock := stripeShape(blocks)
		var unlikely [stripeBlocks / 8]byte
		// Once one block is left, reading it is as quick as reading another row.
		for i, left := 0, blocks; blocks >= minSigned && left > 1 && i < min(len(rows), maxRowsRead); i++ {
			row := rows[i]
			block, err := r.Source(Place{signaturesSection, first/stripeBlocks*blocksPerStripe + row/rowsPerBlock})
			if err != nil {
				return err
			} else if len(block) != rowBytes*rowsPerBlock {
				return ErrMalformed
			}
			left = 0
			for j, set := range block[row%rowsPerBlock*rowBytes:][:rowBytes] {
				unlikely[j] |= ^set
				left += bits.OnesCount8(^unlikely[j])
			}
		}
		for block := range blocks {
			if unlikely[block/8]>>(block%8)&1 == 0 {
				if err := visit(first + block); err != nil {
					return err
				}
			}
		}
	}
	return nil
}
