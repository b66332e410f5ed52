package seal

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/hkdf"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/binary"
	"os"
)

// BlockOverhead is what sealing adds to a block: a random nonce and a tag.
const BlockOverhead = 12 + 16

// BlockKey seals blocks with AES-256-GCM. Each is bound to where it belongs,
// and opens nowhere else.
type BlockKey struct {
	aead   cipher.AEAD
	naming []byte
}

// NewBlockKey derives a key from random bytes.
func NewBlockKey(secret []byte) *BlockKey {
	// None of these fails with the sizes given.
	derived, _ := hkdf.Key(sha256.New, secret, nil, "pdpp block key", 64)
	block, _ := aes.NewCipher(derived[:32])
	aead, _ := cipher.NewGCMWithRandomNonce(block)
	return &BlockKey{aead: aead, naming: derived[32:]}
}

// Seal appends the sealed block to out.
func (k *BlockKey) Seal(out, plain, place []byte) []byte { return k.aead.Seal(out, nil, plain, place) }

// Open appends the block's content to out.
func (k *BlockKey) Open(out, sealed, place []byte) ([]byte, error) {
	plain, err := k.aead.Open(out, nil, sealed, place)
	if err != nil {
		return nil, ErrUnreadable
	}
	return plain, nil
}

// Number returns a number that stands for a name, and says nothing of it without the key.
func (k *BlockKey) Number(name string) uint64 {
	mac := hmac.New(sha256.New, k.naming)
	mac.Write([]byte(name))
	return binary.BigEndian.Uint64(mac.Sum(nil))
}

// Fingerprint tells keys apart, and says nothing of this one.
func (k *BlockKey) Fingerprint() uint64 { return k.Number("\x00fingerprint") }

// ReadBlockKey reads a key's file. A damaged file gives a key that opens nothing.
func ReadBlockKey(path string) (*BlockKey, error) {
	secret, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	return NewBlockKey(secret), nil
}
