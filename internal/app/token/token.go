// Package token keeps the console's access tokens, in a file apart from the ledger. Start reading at [File.Add].
//
// The file holds a hash of each secret, never the secret. It is an append-only log, with one line of
// JSON for each token added or revoked, so two commands that run at once cannot lose each other's work.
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

// A Token is one line of the file: an access token or, with only Name and Revoked, its revocation.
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

// A Refusal is the error for an invalid request or a damaged file. Nothing was written.
type Refusal string

func (r Refusal) Error() string { return string(r) }

const (
	secretPrefix  = "gl_" // lets secret scanners recognise a leaked token
	maxNameLength = 100   // characters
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
	text = bytes.TrimPrefix(text, []byte("\ufeff")) // an editor may add a byte order mark
	var tokens []Token
	for i, line := range bytes.Split(text, []byte("\n")) {
		if len(bytes.TrimSpace(line)) == 0 {
			continue
		}
		var t Token
		err := json.Unmarshal(line, &t)
		switch {
		case err == nil && t.isRevocation():
			applyRevocation(tokens, t)
		case err == nil && t.valid():
			tokens = append(tokens, t)
		default: // a damaged line may have been a revocation, so it must not be skipped
			return nil, Refusal(fmt.Sprintf("%s, line %d: this is not a line that gridledger token wrote", f, i+1))
		}
	}
	return tokens, nil
}

func (t Token) isRevocation() bool { return t.Name != "" && !t.Revoked.IsZero() }

func (t Token) valid() bool {
	isAuditor := t.Role == Auditor && t.Participant == ""
	isParticipant := t.Role == Participant && t.Participant != ""
	return (isAuditor || isParticipant) && t.Name != "" && len(t.Hash) == 2*sha256.Size
}

func applyRevocation(tokens []Token, revocation Token) {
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

// Add creates a token, and the file if there is none. It returns the secret, which is not stored.
func (f File) Add(name string, role Role, participant string) (secret string, err error) {
	if !validName(name) {
		return "", Refusal(fmt.Sprintf("a token's name must be one line of at most %d characters", maxNameLength))
	}
	secret = secretPrefix + rand.Text()
	added := Token{Name: name, Role: role, Participant: participant, Hash: Hash(secret), Added: now()}
	if !added.valid() {
		return "", Refusal("a token is either an auditor's or one participant's")
	}
	tokens, err := f.InForce()
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return "", err
	}
	if slices.ContainsFunc(tokens, func(t Token) bool { return t.Name == name }) {
		const remedy = "revoke it first, or choose another name"
		return "", Refusal(fmt.Sprintf("there is a token %s already: %s", table.Quote(name), remedy))
	}
	return secret, f.appendLine(added)
}

func validName(name string) bool {
	oneLine := utf8.ValidString(name) && !strings.ContainsFunc(name, unicode.IsControl)
	return oneLine && strings.TrimSpace(name) != "" && utf8.RuneCountInString(name) <= maxNameLength
}

// Revoke revokes the token that has a name. The name can then be used again.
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
		suggestion := table.Suggest(name, slices.Values(names))
		return Refusal(fmt.Sprintf("no token %s is in force%s", table.Quote(name), suggestion))
	}
	return f.appendLine(Token{Name: name, Revoked: now()})
}

func now() time.Time { return time.Now().UTC().Truncate(time.Second) }

// appendLine adds a line to the file in one write, and syncs it.
func (f File) appendLine(t Token) error {
	line, err := json.Marshal(t)
	if err != nil {
		return err
	}
	existing, _ := os.ReadFile(string(f))
	if len(existing) > 0 && !bytes.HasSuffix(existing, []byte("\n")) { // an editor may drop the last newline
		line = append([]byte("\n"), line...)
	}
	file, err := os.OpenFile(string(f), os.O_WRONLY|os.O_APPEND|os.O_CREATE, 0o600)
	if err != nil {
		return err
	}
	_, err = file.Write(append(line, '\n'))
	return errors.Join(err, file.Sync(), file.Close())
}
