package migrations

import (
	"crypto/sha256"
	"fmt"
	"slices"
	"strings"
	"testing"
)

func fileNames(t *testing.T, engine string) []string {
	t.Helper()
	files, err := Files.ReadDir(engine)
	if err != nil {
		t.Fatal(err)
	}
	var names []string
	for _, file := range files {
		names = append(names, file.Name())
	}
	return names
}

func TestBothEnginesHaveTheSameNumberedFiles(t *testing.T) {
	sqlite := fileNames(t, "sqlite")
	postgres := fileNames(t, "postgres")
	if !slices.Equal(sqlite, postgres) {
		t.Errorf("SQLite has %q, and PostgreSQL has %q", sqlite, postgres)
	}
	for i, name := range sqlite {
		if prefix := fmt.Sprintf("%05d_", i+1); !strings.HasPrefix(name, prefix) {
			t.Errorf("%s should start with %s", name, prefix)
		}
	}
}

// Existing ledgers were made by these files. If this test fails, undo the change and add a migration instead.
func TestAReleasedFileNeverChanges(t *testing.T) {
	for name, want := range map[string]string{
		"sqlite/00001_ledger.sql":   "941aa55f6abedce96ff75d87625ce6a205c0d4925019d09c6b800d127f93ec25",
		"postgres/00001_ledger.sql": "49211ba9c68eda28ce608bd5699863cad49e37ad256671d8f0faf70caf336f98",
	} {
		text, err := Files.ReadFile(name)
		if err != nil {
			t.Fatal(err)
		}
		if got := fmt.Sprintf("%x", sha256.Sum256(text)); got != want {
			t.Errorf("%s has the SHA-256 %s, and was released with %s", name, got, want)
		}
	}
}
