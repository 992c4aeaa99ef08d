package iso

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"iter"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/base/exact"
	"github.com/gridledger/gridledger/internal/base/prose"
	"github.com/gridledger/gridledger/internal/base/table"
)

// openKept returns a reader of the table that an import adds to, or nil if there is none yet.
func (b *batch) openKept(path string) *table.Reader {
	if _, err := os.Stat(path); errors.Is(err, fs.ErrNotExist) {
		b.refuseNamesakes(path)
		return nil
	}
	r := table.NewReader(table.File(path), table.Style{Zone: b.operator.zone, Currency: b.operator.currency()})
	r.IgnoreOtherColumns = true // refuseDoubts names them all
	b.logs = append(b.logs, r.Log)
	return r
}

// refuseNamesakes keeps an import from starting prices.csv beside Prices.xlsx, which would leave a market with two.
func (b *batch) refuseNamesakes(path string) {
	folder, name := filepath.Split(path)
	entries, _ := os.ReadDir(filepath.Clean(folder)) // a folder that is not there yet has none
	for _, entry := range entries {
		stem, kind, _ := strings.Cut(strings.ToLower(entry.Name()), ".")
		kind, _, _ = strings.Cut(kind, ".")
		if table.Key(stem)+".csv" == name && !table.Hidden(entry.Name()) && slices.Contains([]string{"csv", "tsv", "txt", "xlsx", "zip", "gz"}, kind) {
			b.log(filepath.Join(folder, entry.Name())).Fault(0, "", "is the table that the import adds to: save it as "+name+", or import into another folder")
		}
	}
}

// refuseDoubts keeps a table from being written again without something that it holds, such as a column of notes.
func refuseDoubts(r *table.Reader) {
	const cure = ". The import would write this table again, so mend it, or import into another folder"
	for _, heading := range r.ExtraColumns() {
		r.Fault(0, "", fmt.Sprintf("the unknown column %s would be lost", table.Quote(heading))+cure)
	}
	for _, doubt := range r.Warnings() {
		r.Fault(doubt.Row, doubt.Column, doubt.Cause+cure)
	}
}

func writeTable(path string, columns []table.Column, rows iter.Seq[[]string]) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		return err
	}
	return table.WriteFile(path, func(w io.Writer) error { return table.WriteCSV(w, columns, rows) })
}

// addTo merges the quotes with a folder's prices, and writes them all.
func (p *priceImport) addTo(folder string) (Outcome, error) {
	path := filepath.Join(folder, "prices.csv")
	p.nameLocations(p.readKept(path))
	if faults := p.faults(); len(faults) > 0 {
		return Outcome{}, faults
	}
	quotes := p.merge()
	if p.checkOverlaps(quotes); len(quotes) == 0 {
		p.log("").Fault(0, "", "the files hold no prices, only components or blanks")
	}
	if faults := p.faults(); len(faults) > 0 {
		return Outcome{}, faults
	}
	p.warnOfHoles(quotes)
	p.warnOfMissingParts(quotes)
	return Outcome{path, len(quotes), p.notes(quotes), p.warnings()}, p.write(path, quotes)
}

// readKept adds the quotes of the table at path, and returns its locations by name.
func (p *priceImport) readKept(path string) map[string]*location {
	locations := map[string]*location{}
	r := p.openKept(path)
	if r == nil {
		return locations
	}
	p.kept = r.Log
	stage, start, length := r.Required("stage"), r.Required("start"), r.Required("minutes", "seconds")
	name, product, security := r.Required("location"), r.Required("product"), r.Optional("security")
	values := [parts]*table.Field{r.Required("price"), r.Optional("energy"), r.Optional("loss"), r.Optional("congestion")}
	for _, value := range values {
		value.Numeric().In(table.Price)
	}
	for row := range r.Rows() {
		if locations[name.Text()] == nil {
			locations[name.Text()] = &location{label: name.Text()}
		}
		if !security.Blank() {
			security.Fault("no operator's prices have one: import into another folder")
		}
		q := quote{
			stage: table.Keyword(stage, da, ha, rt), start: start.Time().Unix(), seconds: readSeconds(length),
			location: locations[name.Text()], product: market.Product(product.Text()), version: math.MinInt32, row: int32(row), from: r.Log,
		}
		for which, value := range values {
			q.values[which], q.given[which] = exact.Of(value.Decimal()), !value.Blank()
		}
		p.quotes = append(p.quotes, q)
	}
	refuseDoubts(r)
	return locations
}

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

func (p *priceImport) write(path string, quotes []*quote) error {
	unit, perUnit := "minutes", int64(60)
	if slices.ContainsFunc(quotes, func(q *quote) bool { return q.seconds%60 != 0 }) {
		unit, perUnit = "seconds", 1
	}
	columns := []table.Column{{Name: "stage"}, {Name: "start", Kind: table.Time}, {Name: unit, Kind: table.Number}, {Name: "location"}, {Name: "product"}, {Name: "security"}}
	lead := len(columns)
	for _, name := range partNames {
		columns = append(columns, table.Column{Name: name, Kind: table.Number})
	}
	return writeTable(path, columns, func(yield func([]string) bool) {
		cells := make([]string, len(columns))
		for i, q := range quotes {
			if i == 0 || compareIntervals(q, quotes[i-1]) != 0 {
				cells[0], cells[1], cells[2] = string(q.stage), p.local(q.start), strconv.FormatInt(q.seconds/perUnit, 10)
			}
			cells[3], cells[4] = q.location.label, string(q.product)
			for which, given := range q.given {
				if cells[lead+which] = ""; given {
					cells[lead+which] = q.values[which].String()
				}
			}
			if !yield(cells) {
				return
			}
		}
	})
}

// notes tell what was read, and what the new prices of each stage cover.
func (p *priceImport) notes(quotes []*quote) (notes []string) {
	for _, report := range p.reports {
		notes = append(notes, fmt.Sprintf("Read %s of %s.", prose.Count(p.files[report], "file"), report))
	}
	covered := p.covered(quotes)
	for _, stage := range []market.Stage{da, ha, rt} {
		starts, locations := map[int64]bool{}, map[string]bool{}
		for _, q := range quotes {
			if q.stage == stage && q.from != p.kept {
				starts[q.start], locations[q.location.label] = true, true
			}
		}
		if s, ok := covered[stage]; ok {
			notes = append(notes, fmt.Sprintf("%s: %s at %s, from %s to %s.",
				stage, prose.Count(len(starts), "interval"), prose.Count(len(locations), "location"), p.local(s.from), p.local(s.until)))
		}
	}
	if p.superseded > 0 {
		notes = append(notes, fmt.Sprintf("Left out %s.", prose.Count(p.superseded, "superseded row")))
	}
	if p.replaced > 0 {
		notes = append(notes, fmt.Sprintf("Replaced %s.", prose.Count(p.replaced, "price")))
	}
	return notes
}
