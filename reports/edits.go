package reports

import (
	"bytes"
	"cmp"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/gridledger/gridledger/internal/base/render"
)

// An edit is one difference between two versions of an input table.
type edit struct {
	table, row, column, was, is string
}

// maxListed is how many added or removed rows of a table are listed. More are counted: a whole stage may have arrived.
const maxListed = 50

// keyColumns lists the columns that identify a row, for each table in which the first column alone does not.
var keyColumns = map[string][]string{
	"intervals":     {"stage", "start"},
	"ratings":       {"stage", "start", "branch"},
	"regions":       {"region", "bus"},
	"hubs":          {"hub", "bus"},
	"availability":  {"stage", "start", "resource"},
	"bids":          {"stage", "start", "resource", "product"},
	"requirements":  {"stage", "start", "region", "product"},
	"constraints":   {"constraint", "branch", "resource"},
	"contingencies": {"contingency", "branch", "resource"},
	"meters":        {"start", "resource"},
	"prices":        {"stage", "start", "location", "product", "security"},
	"awards":        {"stage", "start", "resource", "product", "security"},
	"procurement":   {"stage", "start", "region", "product"},
	"shadow_prices": {"stage", "start", "constraint", "contingency"},
	"summary":       {"stage", "start"},
	"certificate":   {"stage", "start", "kind", "name", "detail"},
}

// An inputRow is a row of a stored table. Its values are pairs of column and cell, with blanks left out.
type inputRow struct {
	name   string
	values string
}

const pairSeparator = "\x00" // no cell can hold it

// compareTable pairs the rows of two versions by name, and returns the cells that differ.
func compareTable(table string, before, after []byte, zone *time.Location) ([]edit, error) {
	if bytes.Equal(before, after) {
		return nil, nil
	}
	if table == "certificate" { // it is derived from the other tables, so its details would add nothing
		return []edit{{table: table, row: "differs"}}, nil
	}
	oldRows, err := readRows(table, before, zone)
	if err != nil {
		return nil, err
	}
	newRows, err := readRows(table, after, zone)
	if err != nil {
		return nil, err
	}
	was := without(oldRows, newRows)
	is := without(newRows, oldRows)

	unpaired := make(map[string][]inputRow)
	for _, row := range was {
		unpaired[row.name] = append(unpaired[row.name], row)
	}
	var changed, added, removed []edit
	for _, row := range is {
		if old := unpaired[row.name]; len(old) > 0 {
			changed = append(changed, cellEdits(table, old[0], row)...)
			unpaired[row.name] = old[1:]
		} else {
			added = append(added, edit{table: table, row: row.name, is: row.describe()})
		}
	}
	for _, name := range slices.Sorted(maps.Keys(unpaired)) {
		for _, row := range unpaired[name] {
			removed = append(removed, edit{table: table, row: row.name, was: row.describe()})
		}
	}
	return slices.Concat(changed, listOrCount(added, "added"), listOrCount(removed, "removed")), nil
}

// listOrCount returns the edits, or one that counts them if they are too many to list.
func listOrCount(edits []edit, what string) []edit {
	if len(edits) <= maxListed {
		return edits
	}
	return []edit{{table: edits[0].table, row: fmt.Sprintf("%d rows %s, from %s", len(edits), what, edits[0].row)}}
}

// without returns the rows that others does not have, counting repeats.
func without(rows, others []inputRow) []inputRow {
	have := make(map[inputRow]int, len(others))
	for _, row := range others {
		have[row]++
	}
	var left []inputRow
	for _, row := range rows {
		have[row]--
		if have[row] < 0 {
			left = append(left, row)
		}
	}
	return left
}

// readRows reads a stored table, which is CSV with a header.
func readRows(table string, data []byte, zone *time.Location) ([]inputRow, error) {
	reader := csv.NewReader(bytes.NewReader(data))
	var header []string
	var rows []inputRow
	for {
		switch cells, err := reader.Read(); {
		case errors.Is(err, io.EOF):
			return rows, nil
		case err != nil:
			return nil, err
		case header == nil:
			header = cells
		default:
			rows = append(rows, nameRow(keyColumns[table], header, cells, zone))
		}
	}
}

// nameRow splits a row's cells into its name, from the key columns, and its values. It shows starts in local time.
func nameRow(keys, header, cells []string, zone *time.Location) inputRow {
	var name, values []string
	for i, cell := range cells {
		if header[i] == "start" {
			if t, err := time.Parse(time.RFC3339, cell); err == nil {
				cell = render.Instant(t.In(zone))
			}
		}
		switch {
		case cell == "":
		case slices.Contains(keys, header[i]) || keys == nil && i == 0:
			name = append(name, cell)
		default:
			values = append(values, header[i], cell)
		}
	}
	return inputRow{strings.Join(name, " "), strings.Join(values, pairSeparator)}
}

// cells returns the row's values by column.
func (r inputRow) cells() map[string]string {
	cells := make(map[string]string)
	for pair := range slices.Chunk(strings.Split(r.values, pairSeparator), 2) {
		if len(pair) == 2 {
			cells[pair[0]] = pair[1]
		}
	}
	return cells
}

// describe lists the row's values in words. A row that has nothing but a name is "listed".
func (r inputRow) describe() string {
	cells := r.cells()
	var parts []string
	for _, column := range slices.Sorted(maps.Keys(cells)) {
		parts = append(parts, column+" "+cells[column])
	}
	return cmp.Or(strings.Join(parts, ", "), "listed")
}

// cellEdits returns an edit for each column in which two versions of a row differ.
func cellEdits(table string, old, now inputRow) []edit {
	was := old.cells()
	is := now.cells()
	columns := maps.Clone(was)
	maps.Copy(columns, is)
	var edits []edit
	for _, column := range slices.Sorted(maps.Keys(columns)) {
		if was[column] != is[column] {
			edits = append(edits, edit{table, now.name, column, was[column], is[column]})
		}
	}
	return edits
}
