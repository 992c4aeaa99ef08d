package ledger

import (
	"bytes"
	"context"
	"encoding/csv"
	"errors"
	"fmt"
	"hash/maphash"
	"io"
	"slices"
	"strings"

	"github.com/gridledger/gridledger/internal/base/prose"
)

// checkTablesKept refuses data that has no table of FTRs, or of meter readings, for a day that was settled with one.
// The day would settle without them, and so take back what they paid.
func (day *Day) checkTablesKept(h history) error {
	stored := h.digests()
	given := day.draft.digests()
	var missing []string
	for _, name := range []string{rightsInput, metersInput} {
		if day.absentTables[name] && stored[name] != "" && given[name] == "" {
			missing = append(missing, name)
		}
	}
	if len(missing) == 0 {
		return nil
	}
	return refuse("%s was settled with %s, but this data has no such table. "+
		"Add it; one with just its header takes every row back", day.date(), strings.Join(missing, " and "))
}

var (
	// uncomparedInputs are the tables whose missing rows move no money, or are reported by another check.
	uncomparedInputs = []string{
		settingsInput, participantsInput, adjustmentsInput, certificateInput, "intervals", "shadow_prices",
	}

	// clearedInputs gain and lose rows whenever a day is cleared again.
	clearedInputs = []string{"prices", "awards", "procurement", "summary"}

	// keyColumns say what a row is about. A stored table's key is its leading columns that are in this list.
	keyColumns = []string{
		"stage", "start", "seconds", "day", "resource", "product", "location", "region", "hub", "bus",
		"branch", "constraint", "contingency", "ftr",
	}
)

// omittedRows describes, table by table, the rows that the last version had and the draft leaves out.
func (d *draft) omittedRows(ctx context.Context, q querier, h history) ([]string, error) {
	given := d.digests()
	clearedAgain := given[certificateInput] != "" && given[certificateInput] != h.digests()[certificateInput]
	var absent []string
	for _, stored := range h.inputs {
		name := stored.Name
		if stored.Digest == given[name] || slices.Contains(uncomparedInputs, name) ||
			clearedAgain && slices.Contains(clearedInputs, name) {
			continue
		}
		rows, first, err := d.rowsMissingFrom(ctx, q, stored)
		if err != nil {
			return nil, err
		}
		if rows > 0 {
			absent = append(absent, fmt.Sprintf("%s of %s (%s)", prose.Count(rows, "row"), name, first))
		}
	}
	return absent, nil
}

// warnOfDroppedCertificate warns if the draft has no certificate for an interval that had one in the last version.
// That changes no line, so it needs no reason, but it leaves the interval's results unproven.
func (d *draft) warnOfDroppedCertificate(ctx context.Context, q querier, h history) ([]string, error) {
	i := slices.IndexFunc(h.inputs, func(in inputRow) bool { return in.Name == certificateInput })
	if i < 0 || h.inputs[i].Digest == d.digests()[certificateInput] {
		return nil, nil
	}
	rows, first, err := d.rowsMissingFrom(ctx, q, h.inputs[i])
	if err != nil || rows == 0 {
		return nil, err
	}
	return []string{fmt.Sprintf("%s: version %d leaves out the certificate that version %d had (%s), "+
		"so an audit cannot prove those results: settle the day again with it",
		d.period, h.next.Version, h.last.Version, first)}, nil
}

// rowsMissingFrom is missingRows for a stored table and the draft's table of the same name.
func (d *draft) rowsMissingFrom(ctx context.Context, q querier, stored inputRow) (rows int, first string, err error) {
	before, _, err := readInput(ctx, q, stored)
	if err != nil {
		return 0, "", err
	}
	after, err := d.inputText(stored.Name)
	if err != nil {
		return 0, "", err
	}
	rows, first, err = missingRows(before, after)
	if err != nil {
		return 0, "", fmt.Errorf("comparing the table %s of %s: %w", stored.Name, d.period, err)
	}
	return rows, first, nil
}

// missingRows counts the rows of before that have no row with the same key in after, and lists the first few keys.
// Rows that share a key, as a bid's blocks do, are paired one for one.
func missingRows(before, after []byte) (rows int, first string, err error) {
	seed := maphash.MakeSeed()
	unpaired := make(map[uint64]int) // by hash, as a table may have millions of rows
	err = eachRowKey(after, func(name string) { unpaired[maphash.String(seed, name)]++ })
	if err != nil {
		return 0, "", err
	}
	const listed = 3
	var names []string
	err = eachRowKey(before, func(name string) {
		if hash := maphash.String(seed, name); unpaired[hash] > 0 {
			unpaired[hash]--
			return
		}
		rows++
		if len(names) <= listed && !slices.Contains(names, name) {
			names = append(names, name)
		}
	})
	if len(names) > listed {
		names[listed] = "…"
	}
	return rows, strings.Join(names, "; "), err
}

// eachRowKey calls do with the cells that identify each row of a stored table.
func eachRowKey(text []byte, do func(name string)) error {
	reader := csv.NewReader(bytes.NewReader(text))
	var header []string
	for {
		cells, err := reader.Read()
		switch {
		case errors.Is(err, io.EOF):
			return nil
		case err != nil:
			return err
		case header == nil:
			header = cells
			continue
		}
		var name []string
		for i, cell := range cells {
			if !slices.Contains(keyColumns, header[i]) {
				break
			}
			if cell != "" && header[i] != "seconds" {
				name = append(name, cell)
			}
		}
		do(strings.Join(name, " "))
	}
}
