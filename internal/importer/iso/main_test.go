package iso

import (
	"encoding/csv"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// save writes files, given as name and text in turn, and returns their paths.
func save(t testing.TB, namesAndTexts ...string) (paths []string) {
	dir := t.TempDir()
	for i := 0; i < len(namesAndTexts); i += 2 {
		paths = append(paths, filepath.Join(dir, namesAndTexts[i]))
		must(0, os.WriteFile(paths[i/2], []byte(namesAndTexts[i+1]), 0o600))
	}
	return paths
}

// written returns the rows of the table that an import wrote, without its header.
func written(o Outcome) [][]string {
	return must(csv.NewReader(strings.NewReader(string(must(os.ReadFile(o.Path))))).ReadAll())[1:]
}

// brief gives each row as a line, with spaces between its cells and none for empty ones.
func brief(o Outcome) string {
	var lines []string
	for _, row := range written(o) {
		lines = append(lines, strings.Join(strings.Fields(strings.Join(row, " ")), " "))
	}
	return strings.Join(lines, "\n")
}

func warnings(o Outcome) string {
	var text strings.Builder
	for _, w := range o.Warnings {
		text.WriteString(w.String() + "\n")
	}
	return text.String()
}
