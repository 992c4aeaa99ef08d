package main

import (
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/gridledger/gridledger/internal/testing/markettest"
)

// outputsOf runs a market in a process with so many cores, and returns everything that it wrote, by name.
func outputsOf(t *testing.T, tables fs.FS, cores int) map[string]string {
	t.Helper()
	dir := t.TempDir()
	check(t, os.CopyFS(filepath.Join(dir, "market"), tables))
	cmd := exec.CommandContext(t.Context(), "gridledger", "run", "market", "--out", "out", "--ledger", "ledger.db")
	cmd.Dir = dir
	cmd.Env = append(os.Environ(), fmt.Sprint("GOMAXPROCS=", cores))
	summary, err := cmd.Output()
	check(t, err)

	outputs := map[string]string{"the summary": string(summary)}
	out := filepath.Join(dir, "out")
	check(t, fs.WalkDir(os.DirFS(out), ".", func(path string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			outputs[path] = readFile(t, out, path)
		}
		return err
	}))
	return outputs
}

func TestRowOrderAndCoresChangeNoOutputByte(t *testing.T) {
	t.Parallel()
	for seed := range uint64(6) {
		tables := markettest.Tables(seed)
		want := outputsOf(t, tables, 1)
		got := outputsOf(t, markettest.Shuffled(tables, seed), 4)
		if len(want) < 15 || len(got) != len(want) {
			t.Fatalf("seed %d: %d outputs, and %d when shuffled", seed, len(want), len(got))
		}
		for name := range want {
			if got[name] != want[name] {
				t.Errorf("seed %d: %s differs", seed, name)
			}
		}
	}
}
