package iso

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"iter"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/base/exact"
	"github.com/gridledger/gridledger/internal/base/table"
)

// openExisting returns a reader of the table that an import adds to, or nil if there is none yet.
func (b *batch) openExisting(path string) *table.Reader {
	if _, err := os.Stat(path); errors.Is(err, fs.ErrNotExist) {
		b.refuseOtherFormats(path)
		return nil
	}
	r := table.NewReader(table.File(path), table.Style{Zone: b.operator.zone, Currency: b.operator.currency()})
	r.IgnoreOtherColumns = true // refuseLossyRewrite names them all
	b.logs = append(b.logs, r.Log)
	return r
}

// tableExtensions are those of the files that a market's table may be saved in.
var tableExtensions = []string{"csv", "tsv", "txt", "xlsx", "zip", "gz"}

// refuseOtherFormats keeps an import from starting prices.csv beside a file such as Prices.xlsx, which would leave the
// market with two tables of one name.
func (b *batch) refuseOtherFormats(path string) {
	folder, name := filepath.Split(path)
	entries, _ := os.ReadDir(filepath.Clean(folder)) // a folder that is not there yet has none
	for _, entry := range entries {
		stem, extensions, _ := strings.Cut(strings.ToLower(entry.Name()), ".")
		extension, _, _ := strings.Cut(extensions, ".")
		isTable := !table.Hidden(entry.Name()) && slices.Contains(tableExtensions, extension)
		if isTable && table.Key(stem)+".csv" == name {
			cause := "is the table that the import adds to: save it as " + name + ", or import into another folder"
			b.newLog(filepath.Join(folder, entry.Name())).Fault(0, "", cause)
		}
	}
}

// refuseLossyRewrite refuses an existing table that has an unknown column, or that drew a warning as it was read.
// The import writes the whole table again, and so would lose the column or make a misreading permanent.
func refuseLossyRewrite(r *table.Reader) {
	const remedy = ". The import would write this table again, so mend it, or import into another folder"
	for _, heading := range r.ExtraColumns() {
		r.Fault(0, "", fmt.Sprintf("the unknown column %s would be lost", table.Quote(heading))+remedy)
	}
	for _, warning := range r.Warnings() {
		r.Fault(warning.Row, warning.Column, warning.Cause+remedy)
	}
}

func writeTable(path string, columns []table.Column, rows iter.Seq[[]string]) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		return err
	}
	return table.WriteFile(path, func(w io.Writer) error { return table.WriteCSV(w, columns, rows) })
}

// readExisting adds the records of the prices table at path, if there is one, and returns its locations by label.
func (p *priceImport) readExisting(path string) map[string]*location {
	locations := map[string]*location{}
	r := p.openExisting(path)
	if r == nil {
		return locations
	}
	p.existingLog = r.Log

	stage := r.Required("stage")
	start := r.Required("start")
	length := r.Required("minutes", "seconds")
	name := r.Required("location")
	product := r.Required("product")
	security := r.Optional("security")
	values := [numComponents]*table.Field{
		wholePrice:          r.Required("price"),
		energyComponent:     r.Optional("energy"),
		lossComponent:       r.Optional("loss"),
		congestionComponent: r.Optional("congestion"),
	}
	for _, value := range values {
		value.Numeric().In(table.Price)
	}

	for row := range r.Rows() {
		label := name.Text()
		if locations[label] == nil {
			locations[label] = &location{label: label}
		}
		if !security.Blank() {
			security.Fault("no operator's prices have one: import into another folder")
		}
		record := priceRecord{
			stage:    table.Keyword(stage, da, ha, rt),
			start:    start.Time().Unix(),
			seconds:  readSeconds(length),
			location: locations[label],
			product:  market.Product(product.Text()),
			version:  existingVersion,
			row:      int32(row),
			log:      r.Log,
		}
		for c, value := range values {
			record.values[c] = exact.Of(value.Decimal())
			record.given[c] = !value.Blank()
		}
		p.records = append(p.records, record)
	}
	refuseLossyRewrite(r)
	return locations
}

// readSeconds reads an interval's length from a column of minutes or of seconds.
func readSeconds(length *table.Field) int64 {
	value := length.Decimal()
	if length.Name() == "minutes" {
		value = value.Mul(decimal.NewFromInt(60))
	}
	if !value.IsInteger() || value.Sign() <= 0 || value.NumDigits() > 12 {
		length.Refuse("is not a length in whole seconds")
	}
	return value.IntPart()
}

// write writes the prices table. Lengths are in minutes, unless any of them is not a whole number of minutes.
func (p *priceImport) write(path string, records []*priceRecord) error {
	unit := "minutes"
	secondsPerUnit := int64(60)
	if slices.ContainsFunc(records, func(r *priceRecord) bool { return r.seconds%60 != 0 }) {
		unit = "seconds"
		secondsPerUnit = 1
	}
	columns := []table.Column{
		{Name: "stage"},
		{Name: "start", Kind: table.Time},
		{Name: unit, Kind: table.Number},
		{Name: "location"},
		{Name: "product"},
		{Name: "security"},
	}
	firstComponent := len(columns)
	for _, name := range componentNames {
		columns = append(columns, table.Column{Name: name, Kind: table.Number})
	}

	return writeTable(path, columns, func(yield func([]string) bool) {
		cells := make([]string, len(columns)) // reused, so that each interval is formatted only once
		for i, r := range records {
			if i == 0 || compareIntervals(r, records[i-1]) != 0 {
				cells[0] = string(r.stage)
				cells[1] = p.localTime(r.start)
				cells[2] = strconv.FormatInt(r.seconds/secondsPerUnit, 10)
			}
			cells[3] = r.location.label
			cells[4] = string(r.product)
			for c, given := range r.given {
				cells[firstComponent+c] = ""
				if given {
					cells[firstComponent+c] = r.values[c].String()
				}
			}
			if !yield(cells) {
				return
			}
		}
	})
}
