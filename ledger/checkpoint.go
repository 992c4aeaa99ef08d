package ledger

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"golang.org/x/mod/sumdb/note"
	"golang.org/x/mod/sumdb/tlog"
)

// Checkpoint returns a signed statement of the log's size and root, in the C2SP
// checkpoint format. Whoever keeps it can later have Verify prove that nothing
// up to here was rewritten or removed. A key's first use is recorded in the log.
func (l *Ledger) Checkpoint(ctx context.Context, key *Key) (signed []byte, err error) {
	err = l.write(ctx, func(t *tx) error {
		m, err := marketOf(ctx, t)
		if err != nil {
			return err
		}
		log, err := openLog(ctx, t)
		if err != nil {
			return err
		}
		if err := recordSigner(ctx, t, log, key, l.now()); err != nil {
			return err
		}
		signed, err = signLog(ctx, t, log, m, key)
		return err
	})
	return signed, err
}

// Signers returns the public keys that have signed the ledger, in the order of their first use.
func (b *Books) Signers(ctx context.Context) ([]string, error) {
	return queryColumn[string](ctx, b.db, "SELECT public_key FROM signers WHERE leaf < $1 ORDER BY leaf", b.size)
}

// recordSigner adds a key's public half to the log, unless it is there already.
func recordSigner(ctx context.Context, t *tx, log *logAppender, key *Key, now time.Time) error {
	known, err := signerTable.all(ctx, t, "public_key = $1", key.Public())
	if err != nil || len(known) > 0 {
		return err
	}
	signer := signerRow{log.stamp(), key.Public(), now.UTC().Format(timeLayout)}
	log.append(signerHash(log.previous, signer))
	return signerTable.insert(ctx, t, signer)
}

// signLog stores the leaves that log has gathered, and signs the tree that they end.
func signLog(ctx context.Context, t *tx, log *logAppender, m marketRow, key *Key) ([]byte, error) {
	if err := log.flush(ctx, t); err != nil {
		return nil, err
	}
	whole, err := readTree(ctx, t)
	if err != nil {
		return nil, err
	}
	root, err := tlog.TreeHash(whole.size, whole)
	if err != nil {
		return nil, err
	}
	return note.Sign(&note.Note{Text: checkpoint{m.Origin, whole.size, root}.String()}, key.signer)
}

// A checkpoint says that the log called origin had this root when it had size leaves.
type checkpoint struct {
	origin string
	size   int64
	root   tlog.Hash
}

func (c checkpoint) String() string { return fmt.Sprintf("%s\n%d\n%s\n", c.origin, c.size, c.root) }

// errUnknownSigner is what openCheckpoint returns for a well-formed checkpoint that none of the keys signed.
var errUnknownSigner = errors.New("it is signed by another key")

// openCheckpoint reads a signed checkpoint, which one of the public keys must have signed.
func openCheckpoint(signed string, publicKeys ...string) (checkpoint, error) {
	var verifiers []note.Verifier
	listed := make(map[string]bool) // package note finds a key that is listed twice ambiguous
	for _, key := range publicKeys {
		if listed[key] {
			continue
		}
		listed[key] = true
		verifier, err := note.NewVerifier(key)
		if err != nil {
			return checkpoint{}, refuse("that is not a public key: one is a line such as %s+1a2b3c4d+AQ…", keyName)
		}
		verifiers = append(verifiers, verifier)
	}
	opened, err := note.Open([]byte(signed), note.VerifierList(verifiers...))
	if _, unknown := errors.AsType[*note.UnverifiedNoteError](err); unknown {
		return checkpoint{}, errUnknownSigner
	}
	if _, forged := errors.AsType[*note.InvalidSignatureError](err); forged {
		return checkpoint{}, errors.New("its signature does not match its text")
	}
	if err == nil {
		if lines := strings.Split(opened.Text, "\n"); len(lines) == 4 {
			size, _ := strconv.ParseInt(lines[1], 10, 64)
			root, _ := tlog.ParseHash(lines[2])
			if c := (checkpoint{lines[0], size, root}); size > 0 && c.String() == opened.Text {
				return c, nil
			}
		}
	}
	return checkpoint{}, refuse("that is not a signed checkpoint: one has three lines, a blank line and a signature")
}

// extendedBy reports an error unless the log holds, unchanged, everything that c signed.
func (c checkpoint) extendedBy(m marketRow, log *merkleTree) error {
	if c.origin != m.Origin {
		return fmt.Errorf("it is of the ledger %s, and this is %s", c.origin, m.Origin)
	}
	if c.size > log.size {
		return fmt.Errorf("it covers %d leaves and the log has only %d, "+
			"so the ledger has been cut short", c.size, log.size)
	}
	root, err := tlog.TreeHash(c.size, log)
	if err == nil && root != c.root {
		return fmt.Errorf("the log's first %d leaves are not those that were signed, "+
			"so the ledger has been rewritten", c.size)
	}
	return err
}
