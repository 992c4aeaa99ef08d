package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/gridledger/gridledger/ledger"
)

func (a *app) keyCommand() *cobra.Command {
	var keyFile string
	var all bool
	cmd := &cobra.Command{
		Use:   "key",
		Short: "Print the public key that checks receipts and checkpoints",
		Long: `Key prints the public half of the signing key, making the key if there is none yet.
Publish it: participants and auditors need it, and it lets nobody sign.`,
		Example: "  gridledger key > operator.pub",
		Args:    exactArgs(),
		RunE: a.action(func(ctx context.Context, _ []string) error {
			if all {
				return a.withBooks(ctx, ledger.ReadOnly, func(_ *ledger.Ledger, books *ledger.Books) error {
					signers, err := books.Signers(ctx)
					for _, signer := range signers {
						a.say("%s", signer)
					}
					return err
				})
			}
			key, err := a.signingKey(keyFile)
			if err == nil {
				a.say("%s", key.Public())
			}
			return err
		}),
	}
	keyFlag(cmd, &keyFile)
	cmd.Flags().BoolVar(&all, "all", false, "print every key that has signed the ledger")
	return cmd
}

func keyFlag(cmd *cobra.Command, file *string) {
	cmd.Flags().StringVar(file, "key", "",
		"the signing key's `file`, made on first use (default $GRIDLEDGER_KEY, or one in your config folder)")
}

// signingKey reads the key from a file, or the environment's, or the default one. It makes the key if there is none.
func (a *app) signingKey(path string) (*ledger.Key, error) {
	path = cmp.Or(path, os.Getenv("GRIDLEDGER_KEY"))
	if path == "" {
		folder, err := os.UserConfigDir()
		if err != nil {
			return nil, usageErrorf("name a file for the signing key with --key: %v", err)
		}
		path = filepath.Join(folder, "gridledger", "signing.key")
	}
	key, err := ledger.ReadKey(path)
	if errors.Is(err, fs.ErrNotExist) {
		key, err = ledger.NewKey(path)
		if err == nil {
			a.console.Warn(fmt.Sprintf("made a new signing key in %s: keep it secret, and keep a copy", path))
		}
	}
	return key, err
}

// withKey opens the ledger for signing. It allows a key that has not signed this ledger before, since keys get lost
// and clerks have their own, but it warns of one.
func (a *app) withKey(ctx context.Context, path string, do func(*ledger.Ledger, *ledger.Key) error) error {
	return a.withBooks(ctx, ledger.ReadWrite, func(l *ledger.Ledger, books *ledger.Books) error {
		signers, err := books.Signers(ctx)
		if err != nil {
			return err
		}
		key, err := a.signingKey(path)
		if err != nil {
			return err
		}
		if len(signers) > 0 && !slices.Contains(signers, key.Public()) {
			a.console.Warn("this key has not signed this ledger before, " +
				"so what it signs does not verify with the public key already published. " +
				"Publish them all: gridledger key --all")
		}
		return do(l, key)
	})
}

func publicKeyFlag(cmd *cobra.Command, keys *[]string) {
	parsedFlag(cmd, keys, "public-key", func(text string) (keys []string, err error) {
		// A key has the form name+hash+data. Anything else is taken for a path, as is the name of a file that exists.
		if _, statErr := os.Stat(text); statErr == nil || strings.Count(text, "+") < 2 {
			text, err = readText(text)
		}
		keys = strings.Fields(text)
		if err == nil && len(keys) == 0 {
			err = errors.New("the file holds no key")
		}
		return keys, err
	}, "the operator's public `key`, or a file that holds one or more")
}
