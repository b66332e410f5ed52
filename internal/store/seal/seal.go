// Package seal encrypts and authenticates small values with the home's key.
package seal

import (
	"crypto/cipher"
	"crypto/rand"
	"encoding/base64"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strings"

	"golang.org/x/crypto/chacha20poly1305"

	"pdpp/internal/base/durable"
	"pdpp/internal/base/ids"
)

// ErrUnreadable means that a value was altered, or sealed with another key or
// for another purpose.
var ErrUnreadable = errors.New("the value was not sealed with this key")

// Key seals values. Each is bound to a purpose, such as one connection's
// secrets, and opens for no other.
type Key struct {
	aead cipher.AEAD
	raw  []byte
}

// Load reads the key file, creating it if there is none.
func Load(path string) (*Key, error) {
	key, err := Read(path)
	if !errors.Is(err, fs.ErrNotExist) {
		return key, err
	}
	key = Random()
	if err := durable.WriteFile(path, key.Text()); err != nil {
		return nil, fmt.Errorf("load the key: %w", err)
	}
	return key, nil
}

// Read reads the key file.
func Read(path string) (*Key, error) {
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, fmt.Errorf("load the key: %w", err)
	}
	key, ok := Parse(text)
	if !ok {
		return nil, fmt.Errorf("%s is not a key of 64 hex digits: put the original back, or remove it and enter each credential again", path)
	}
	return key, nil
}

// Parse returns the key that a key file's text spells.
func Parse(text []byte) (*Key, bool) {
	raw, err := hex.DecodeString(strings.TrimSpace(string(text)))
	if err != nil {
		return nil, false
	}
	aead, err := chacha20poly1305.NewX(raw)
	return &Key{aead: aead, raw: raw}, err == nil
}

// Random returns a new key.
func Random() *Key {
	key, _ := Parse([]byte(ids.Secret()))
	return key
}

// Text returns the content of the key's file.
func (k *Key) Text() []byte { return []byte(hex.EncodeToString(k.raw) + "\n") }

// Seal returns value's JSON, encrypted, as URL-safe text.
func (k *Key) Seal(purpose string, value any) (string, error) {
	plain, err := json.Marshal(value)
	if err != nil {
		return "", err
	}
	nonce := make([]byte, k.aead.NonceSize())
	_, _ = rand.Read(nonce) // never fails
	return base64.RawURLEncoding.EncodeToString(k.aead.Seal(nonce, nonce, plain, []byte(purpose))), nil
}

// Open decodes what Seal returned into value.
func (k *Key) Open(purpose, sealed string, value any) error {
	raw, err := base64.RawURLEncoding.Strict().DecodeString(sealed)
	n := k.aead.NonceSize()
	if err != nil || len(raw) < n {
		return ErrUnreadable
	}
	plain, err := k.aead.Open(nil, raw[:n], raw[n:], []byte(purpose))
	if err != nil {
		return ErrUnreadable
	}
	return json.Unmarshal(plain, value)
}
