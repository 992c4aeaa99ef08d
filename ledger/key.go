package ledger

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"golang.org/x/mod/sumdb/note"
)

const keyName = "gridledger"

// A Key signs checkpoints. It is kept in a file of its own, never in the ledger.
type Key struct {
	signer note.Signer
	public string
}

// Public returns the public key, one line of text, with which anyone can check a receipt or a checkpoint.
func (k *Key) Public() string { return k.public }

// ReadKey reads a file made by NewKey.
func ReadKey(path string) (*Key, error) {
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	if halves := strings.Fields(string(text)); len(halves) == 2 {
		signer, badSecret := note.NewSigner(halves[0])
		verifier, badPublic := note.NewVerifier(halves[1])
		if badSecret == nil && badPublic == nil && signer.KeyHash() == verifier.KeyHash() {
			return &Key{signer, halves[1]}, nil
		}
	}
	return nil, refuse("%s is not a gridledger signing key", path)
}

// NewKey makes an Ed25519 key in a file that only its owner can read. If the file
// is there already, perhaps just made by another process, it returns that key.
func NewKey(path string) (*Key, error) {
	secret, public, err := note.GenerateKey(rand.Reader, keyName)
	if err != nil {
		return nil, err
	}
	if err := makeFolder(filepath.Dir(path), 0o700); err != nil {
		return nil, err
	}
	temporary, err := os.CreateTemp(filepath.Dir(path), ".key-*")
	if err != nil {
		return nil, err
	}
	defer os.Remove(temporary.Name()) //nolint:errcheck // a stray file does no harm
	_, err = fmt.Fprintf(temporary, "%s\n%s\n", secret, public)
	if err := errors.Join(err, temporary.Sync(), temporary.Close()); err != nil {
		return nil, err
	}
	// A link, unlike a rename, never replaces a key.
	if err := os.Link(temporary.Name(), path); err != nil && !errors.Is(err, fs.ErrExist) {
		return nil, err
	}
	syncFolder(filepath.Dir(path))
	return ReadKey(path)
}
