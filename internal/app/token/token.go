// Package token keeps the console's access tokens in a file of their own.
//
// The file holds only hashes. It is a log, one line of JSON for each token added
// or revoked, so two commands at once cannot lose each other's work.
package token

import (
	"bytes"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/gridledger/gridledger/internal/base/table"
)

// A Role says what a token's holder may see.
type Role string

// The roles.
const (
	Auditor     Role = "auditor"     // everything
	Participant Role = "participant" // its own data, and what is public
)

// A Token is what the file knows of one.
type Token struct {
	Name        string    `json:"name"`
	Role        Role      `json:"role,omitempty"`
	Participant string    `json:"participant,omitempty"`
	Hash        string    `json:"sha256,omitempty"`
	Added       time.Time `json:"added,omitzero"`
	Revoked     time.Time `json:"revoked,omitzero"`
}

// A File is the path of a file of tokens.
type File string

// A Refusal is the error for a request, or a file, that makes no sense. Nothing was written.
type Refusal string

func (r Refusal) Error() string { return string(r) }

const (
	prefix  = "gl_" // lets a scanner of secrets know one
	maxName = 100   // characters
)

// Hash returns what the file keeps of a secret. A secret has 130 random bits, so it needs no salt.
func Hash(secret string) string {
	sum := sha256.Sum256([]byte(secret))
	return hex.EncodeToString(sum[:])
}

// Read returns every token, revoked ones too, in the order added.
func (f File) Read() ([]Token, error) {
	text, err := os.ReadFile(string(f))
	if err != nil {
		return nil, err
	}
	var tokens []Token
	for i, line := range bytes.Split(bytes.TrimPrefix(text, []byte("\ufeff")), []byte("\n")) {
		if len(bytes.TrimSpace(line)) == 0 {
			continue
		}
		var t Token
		switch err := json.Unmarshal(line, &t); {
		case err == nil && t.Name != "" && !t.Revoked.IsZero():
			revoke(tokens, t)
		case err == nil && t.valid():
			tokens = append(tokens, t)
		default: // skipping it might skip a revocation
			return nil, Refusal(fmt.Sprintf("%s, line %d: this is not a line that gridledger token wrote", f, i+1))
		}
	}
	return tokens, nil
}

func (t Token) valid() bool {
	scoped := t.Role == Auditor && t.Participant == "" || t.Role == Participant && t.Participant != ""
	return scoped && t.Name != "" && len(t.Hash) == 2*sha256.Size
}

func revoke(tokens []Token, revocation Token) {
	for i, t := range tokens {
		if t.Name == revocation.Name && t.Revoked.IsZero() {
			tokens[i].Revoked = revocation.Revoked
		}
	}
}

// InForce returns the tokens that have not been revoked.
func (f File) InForce() ([]Token, error) {
	tokens, err := f.Read()
	return slices.DeleteFunc(tokens, func(t Token) bool { return !t.Revoked.IsZero() }), err
}

// Add makes a token, and the file if there is none. It returns the secret, which is kept nowhere.
func (f File) Add(name string, role Role, participant string) (secret string, err error) {
	if strings.TrimSpace(name) == "" || !utf8.ValidString(name) || strings.ContainsFunc(name, unicode.IsControl) || utf8.RuneCountInString(name) > maxName {
		return "", Refusal(fmt.Sprintf("a token's name must be one line of at most %d characters", maxName))
	}
	secret = prefix + rand.Text()
	added := Token{Name: name, Role: role, Participant: participant, Hash: Hash(secret), Added: now()}
	if !added.valid() {
		return "", Refusal("a token is either an auditor's or one participant's")
	}
	tokens, err := f.InForce()
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return "", err
	}
	if slices.ContainsFunc(tokens, func(t Token) bool { return t.Name == name }) {
		return "", Refusal(fmt.Sprintf("there is a token %s already: revoke it first, or choose another name", table.Quote(name)))
	}
	return secret, f.append(added)
}

// Revoke ends the token of a name.
func (f File) Revoke(name string) error {
	tokens, err := f.InForce()
	if err != nil {
		return err
	}
	var names []string
	for _, t := range tokens {
		names = append(names, t.Name)
	}
	if !slices.Contains(names, name) {
		return Refusal(fmt.Sprintf("no token %s is in force%s", table.Quote(name), table.Suggest(name, slices.Values(names))))
	}
	return f.append(Token{Name: name, Revoked: now()})
}

func now() time.Time { return time.Now().UTC().Truncate(time.Second) }

func (f File) append(t Token) error {
	line, err := json.Marshal(t)
	if err != nil {
		return err
	}
	if text, _ := os.ReadFile(string(f)); len(text) > 0 && text[len(text)-1] != '\n' { // as an editor may leave it
		line = append([]byte("\n"), line...)
	}
	file, err := os.OpenFile(string(f), os.O_WRONLY|os.O_APPEND|os.O_CREATE, 0o600)
	if err != nil {
		return err
	}
	_, err = file.Write(append(line, '\n'))
	return errors.Join(err, file.Sync(), file.Close())
}
