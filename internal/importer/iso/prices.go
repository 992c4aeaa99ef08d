package iso

import (
	"fmt"
	"maps"
	"math"
	"path/filepath"
	"slices"
	"time"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/base/exact"
	"github.com/gridledger/gridledger/internal/base/prose"
	"github.com/gridledger/gridledger/internal/base/table"
)

// PriceOptions say what price files cannot, and what is wanted of them.
type PriceOptions struct {
	Stage     market.Stage
	Length    time.Duration // of an interval; where they are uneven, of the longest
	Locations []string      // by name or id; empty means all
	Replace   bool          // new prices replace those in the table, where they differ
	Style     table.Style
}

// ImportPrices reads price reports, and adds them to the table prices.csv in a folder.
// If the files are at fault, the error is a table.Faults and nothing is written.
func ImportPrices(paths []string, folder string, options PriceOptions) (Outcome, error) {
	p := newPriceImport(options)
	p.eachFile(paths, p.Style, p.readFile)
	if faults := p.faults(); len(faults) > 0 {
		return Outcome{}, faults
	}
	p.checkOptions()
	if faults := p.faults(); len(faults) > 0 {
		return Outcome{}, faults
	}

	path := filepath.Join(folder, "prices.csv")
	existingLocations := p.readExisting(path)
	p.labelLocations(existingLocations)
	if faults := p.faults(); len(faults) > 0 {
		return Outcome{}, faults
	}

	records := p.merge()
	p.checkOverlaps(records)
	if len(records) == 0 {
		p.newLog("").Fault(0, "", "the files hold no prices, only components or blanks")
	}
	if faults := p.faults(); len(faults) > 0 {
		return Outcome{}, faults
	}

	p.warnOfGaps(records)
	p.warnOfUnfinishedDays(records)
	p.warnOfMissingComponents(records)
	outcome := Outcome{Path: path, Rows: len(records), Notes: p.notes(records), Warnings: p.warnings()}
	return outcome, p.write(path, records)
}

// A priceRecord is some or all of the components of one price, as one row of a file gives them.
type priceRecord struct {
	stage    market.Stage
	start    int64 // in Unix seconds; until the file's cadence is known, this is the row's timestamp
	seconds  int64 // the interval's length
	location *location
	product  market.Product

	values [numComponents]exact.Fraction
	given  [numComponents]bool

	version int32 // of the records for one price, the highest version is the one in force
	row     int32
	log     *table.Log // of the file that it was read from
}

func (r *priceRecord) end() int64 { return r.start + r.seconds }

// These versions sort after any that an operator gives.
const (
	provisionalVersion = -1            // of prices that are published before the final ones
	existingVersion    = math.MinInt32 // of prices that are already in the table
)

var stageWords = map[market.Stage]string{da: "day-ahead", ha: "hour-ahead", rt: "real-time"}

// A priceImport gathers the prices of some files.
type priceImport struct {
	batch
	PriceOptions
	records     []priceRecord
	existingLog *table.Log // of the table that was there before, if any

	locations      map[locationKey]*location // nil for one that is not wanted
	namesByID      map[string]string
	askedLocations map[string]bool // each of the Locations, and whether the files have it

	// These are for the notes.
	reports    []string       // in the order met
	fileCounts map[string]int // by report
	superseded int
	replaced   int
}

func newPriceImport(options PriceOptions) *priceImport {
	p := &priceImport{
		PriceOptions:   options,
		locations:      map[locationKey]*location{},
		namesByID:      map[string]string{},
		askedLocations: map[string]bool{},
		fileCounts:     map[string]int{},
	}
	for _, name := range options.Locations {
		p.askedLocations[name] = false
	}
	return p
}

// isNew reports whether a record comes from the files being imported, and not from the existing table.
func (p *priceImport) isNew(r *priceRecord) bool { return r.log != p.existingLog }

// readFile adds the records of one file.
func (p *priceImport) readFile(f *file) {
	if f.prices == nil {
		f.Fault(0, "", fmt.Sprintf("is %s, which hold rights and no prices: use import ftrs", f.report))
		return
	}
	r := p.newPriceReader(f)
	rows := 0
	for row := range f.Rows() {
		r.readRow(row)
		rows++
	}
	f.checkEnd(rows)

	records := r.records
	switch {
	case f.Err() != nil:
		return
	case rows == 0:
		f.Warn(0, "", fmt.Sprintf("has the header of %s, but no rows", f.report))
	case f.prices.run == "" && len(records) > 0: // the rows give neither their stage nor their length
		records = p.assignIntervals(f, records, r.stamps)
	}

	if len(records) > 0 {
		report := fmt.Sprintf("%s's %s %s", f.operatorName, stageWords[records[0].stage], f.title)
		p.fileCounts[report]++
		if p.fileCounts[report] == 1 {
			p.reports = append(p.reports, report)
		}
	}
	if p.records == nil {
		p.records = records // a single large file is not copied
	} else {
		p.records = append(p.records, records...)
	}
}

// checkOptions refuses a flag that the files contradict, and an import of nothing.
func (p *priceImport) checkOptions() {
	log := p.newLog("")
	for _, name := range slices.Sorted(maps.Keys(p.askedLocations)) {
		if p.askedLocations[name] {
			continue
		}
		var names []string
		for key := range p.locations {
			names = append(names, key.name)
		}
		suggestion := table.Suggest(name, slices.Values(names))
		log.Fault(0, "", fmt.Sprintf("--location: the files have no %s%s", table.Quote(name), suggestion))
	}
	if log.Err() != nil {
		return
	}
	if len(p.records) == 0 {
		log.Fault(0, "", "the files hold no current prices")
		return
	}

	first := &p.records[0]
	hasStage := func(r priceRecord) bool { return r.stage == p.Stage }
	hasLength := func(r priceRecord) bool { return r.seconds == seconds(p.Length) }
	switch {
	case p.Stage != "" && !slices.ContainsFunc(p.records, hasStage):
		const format = "holds %s prices by its own account, but --stage says %s"
		first.log.Fault(0, "", fmt.Sprintf(format, stageWords[first.stage], p.Stage))
	case p.Length != 0 && !slices.ContainsFunc(p.records, hasLength):
		first.log.Fault(0, "", fmt.Sprintf("has no interval of the %v minutes that --minutes says", p.Length.Minutes()))
	}
}

// notes say what was read, and what the new prices of each stage cover.
func (p *priceImport) notes(records []*priceRecord) (notes []string) {
	for _, report := range p.reports {
		notes = append(notes, fmt.Sprintf("Read %s of %s.", prose.Count(p.fileCounts[report], "file"), report))
	}

	imported := p.importedSpans(records)
	for _, stage := range []market.Stage{da, ha, rt} {
		span, ok := imported[stage]
		if !ok {
			continue
		}
		starts := map[int64]bool{}
		locations := map[string]bool{}
		for _, r := range records {
			if r.stage == stage && p.isNew(r) {
				starts[r.start] = true
				locations[r.location.label] = true
			}
		}
		notes = append(notes, fmt.Sprintf("%s: %s at %s, from %s to %s.",
			stage, prose.Count(len(starts), "interval"), prose.Count(len(locations), "location"),
			p.localTime(span.start), p.localTime(span.end)))
	}

	if p.superseded > 0 {
		notes = append(notes, fmt.Sprintf("Left out %s.", prose.Count(p.superseded, "superseded row")))
	}
	if p.replaced > 0 {
		notes = append(notes, fmt.Sprintf("Replaced %s.", prose.Count(p.replaced, "price")))
	}
	return notes
}

// describe names a price in a message.
func (p *priceImport) describe(r *priceRecord) string {
	return fmt.Sprintf("%s at %s in %s %s", r.product, table.Quote(r.location.label), r.stage, p.localTime(r.start))
}

// localTime writes an instant in the operator's zone.
func (p *priceImport) localTime(unix int64) string {
	return time.Unix(unix, 0).In(p.operator.zone).Format(time.RFC3339)
}
