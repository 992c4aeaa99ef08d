package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/gridledger/gridledger/ledger"
)

func (a *app) keyCommand() *cobra.Command {
	var keyFile string
	cmd := &cobra.Command{
		Use:   "key",
		Short: "Print the public key that checks receipts and checkpoints",
		Long: `Key prints the public half of the signing key, making the key if there is none yet.
Publish it: participants and auditors need it, and it lets nobody sign.`,
		Example: "  gridledger key > operator.pub",
		Args:    takes(),
		RunE: a.does(func(context.Context, []string) error {
			key, err := a.signingKey(keyFile)
			if err == nil {
				a.say("%s", key.Public())
			}
			return err
		}),
	}
	keyFlag(cmd, &keyFile)
	return cmd
}

func keyFlag(cmd *cobra.Command, file *string) {
	cmd.Flags().StringVar(file, "key", "", "the signing key's `file`, made on first use (default $GRIDLEDGER_KEY, or one in your config folder)")
}

func (a *app) signingKey(path string) (*ledger.Key, error) {
	if path = cmp.Or(path, os.Getenv("GRIDLEDGER_KEY")); path == "" {
		folder, err := os.UserConfigDir()
		if err != nil {
			return nil, misuse("name a file for the signing key with --key: %v", err)
		}
		path = filepath.Join(folder, "gridledger", "signing.key")
	}
	key, err := ledger.ReadKey(path)
	if errors.Is(err, fs.ErrNotExist) {
		if key, err = ledger.NewKey(path); err == nil {
			a.console.Warn(fmt.Sprintf("made a new signing key in %s: keep it secret, and keep a copy", path))
		}
	}
	return key, err
}

func publicKeyFlag(cmd *cobra.Command, key *string) {
	parsedFlag(cmd, key, "public-key", func(text string) (string, error) {
		if _, err := os.Stat(text); err != nil && strings.Count(text, "+") >= 2 {
			return text, nil
		}
		return readText(text)
	}, "the operator's public `key`, or a file that holds it")
}
