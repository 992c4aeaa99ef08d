// Package starter holds the small markets that the command init writes for a new user. Start with [Write].
package starter

import (
	"bytes"
	"embed"
	"encoding/csv"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/base/table"
)

// starters has a folder for each scope.
//
//go:embed market participant
var starters embed.FS

// sheetOrder is the order in which a newcomer best meets the tables.
var sheetOrder = []string{
	"market", "participants", "buses", "branches", "resources", "intervals",
	"bids", "requirements", "prices", "awards", "meters", "ftrs",
}

// Write writes a scope's starter: a workbook if path ends in .xlsx, and else a folder.
// If path holds anything already, the error is fs.ErrExist and nothing is written.
func Write(path string, scope market.Scope) error {
	tables, err := fs.Sub(starters, string(scope))
	if err != nil {
		return err
	}
	if strings.EqualFold(filepath.Ext(path), ".xlsx") {
		return writeWorkbook(path, tables)
	}
	if _, err := os.Lstat(path); err == nil {
		entries, err := os.ReadDir(path)
		if err != nil || slices.ContainsFunc(entries, func(e fs.DirEntry) bool { return !table.Hidden(e.Name()) }) {
			return fs.ErrExist
		}
	}
	return os.CopyFS(path, tables)
}

func writeWorkbook(path string, tables fs.FS) error {
	var sheets []table.Sheet
	for _, name := range sheetOrder {
		text, err := fs.ReadFile(tables, name+".csv")
		if errors.Is(err, fs.ErrNotExist) {
			continue
		}
		rows, malformed := csv.NewReader(bytes.NewReader(text)).ReadAll()
		if err := errors.Join(err, malformed); err != nil {
			return err
		}
		sheets = append(sheets, table.Sheet{Name: name, Columns: columns(rows[0]), Rows: slices.Values(rows[1:])})
	}
	var book bytes.Buffer
	if err := errors.Join(table.WriteWorkbook(&book, sheets...), os.MkdirAll(filepath.Dir(path), 0o777)); err != nil {
		return err
	}
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return err
	}
	_, err = book.WriteTo(file)
	if err = errors.Join(err, file.Close()); err != nil {
		return errors.Join(err, os.Remove(path))
	}
	return nil
}

func columns(headings []string) []table.Column {
	list := make([]table.Column, len(headings))
	for i, name := range headings {
		list[i].Name = name
		switch name {
		case "start":
			list[i].Kind = table.Time
		case "first_day", "last_day":
			list[i].Kind = table.Day
		case "minutes", "x", "limit_mw", "min_mw", "max_mw", "mw", "mwh", "price", "energy", "loss", "congestion":
			list[i].Kind = table.Number
		}
	}
	return list
}
