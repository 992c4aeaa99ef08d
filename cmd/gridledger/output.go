package main

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/gridledger/gridledger/internal/base/table"
	"github.com/gridledger/gridledger/reports"
)

// An output says how and where a table is written.
type output struct {
	format reports.Format
	file   string
}

func outputFlags(cmd *cobra.Command, to *output) {
	choiceFlag(cmd, &to.format, "format", "the `format`, if not a table or what --out ends in",
		reports.Terminal, reports.CSV, reports.JSON, reports.Workbook)
	cmd.Flags().StringVar(&to.file, "out", "", "write to this `file`, not to standard output")
}

// isPlainText reports whether the output is a table for people, on standard output.
func (o output) isPlainText() bool {
	return o.file == "" && (o.format == "" || o.format == reports.Terminal)
}

// chosenFormat returns the format of --format, or else the one that --out ends in, or else a terminal's.
func (o output) chosenFormat() reports.Format {
	if o.format != "" {
		return o.format
	}
	for _, format := range []reports.Format{reports.CSV, reports.JSON, reports.Workbook} {
		if strings.HasSuffix(strings.ToLower(o.file), "."+string(format)) {
			return format
		}
	}
	return reports.Terminal
}

// write writes a table as --format and --out ask.
func (a *app) write(t *reports.Table, to output) error {
	format := to.chosenFormat()
	switch {
	case to.file != "":
		return writeOutFile(to.file, func(w io.Writer) error { return t.Write(w, format) })
	case format == reports.Workbook && isTerminal(a.stdout):
		return usageErrorf("a workbook is not for a terminal: name a file with --out")
	}
	a.console.clear()
	return t.Write(a.stdout, format)
}

// checkFolder refuses, before any work is done, a place that cannot become a folder.
func checkFolder(path string) error {
	for place := filepath.Clean(path); ; place = filepath.Dir(place) {
		info, err := os.Stat(place)
		switch {
		case err == nil && !info.IsDir():
			return usageErrorf("--out: %s is a file, not a folder", place)
		case err == nil || errors.Is(err, fs.ErrPermission) || place == filepath.Dir(place):
			return nil
		}
	}
}

// checkOverwrite refuses an --out that names a ledger or a signing key, neither of which could be made again.
func checkOverwrite(path string) error {
	start := fileStart(path)
	switch {
	case bytes.HasPrefix(start, []byte("SQLite format 3")):
		return usageErrorf("--out: %s is a ledger", path)
	case bytes.HasPrefix(start, []byte("PRIVATE+KEY+")):
		return usageErrorf("--out: %s is a signing key", path)
	}
	return nil
}

// fileStart returns the first few bytes of a regular file, or nil if there is none that can be read.
func fileStart(path string) []byte {
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return nil
	}
	file, err := os.Open(path)
	if err != nil {
		return nil
	}
	defer file.Close()
	start, _ := io.ReadAll(io.LimitReader(file, 16))
	return start
}

// writeOutFile writes the file that --out names, unless checkOverwrite refuses it.
func writeOutFile(path string, write func(io.Writer) error) error {
	if err := checkOverwrite(path); err != nil {
		return err
	}
	return table.WriteFile(path, write)
}

func writeCSVFile(path string, t *reports.Table) error {
	return table.WriteFile(path, func(w io.Writer) error { return t.Write(w, reports.CSV) })
}
