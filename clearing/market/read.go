package market

import (
	"cmp"
	"io/fs"
	"maps"
	"slices"
	"sync"

	"github.com/gridledger/gridledger/internal/base/table"
)

// Read reads and checks a market, with any cleared results that it holds. The
// path is a folder of tables, a zip of one, an .xlsx workbook with a sheet
// per table, or a MATPOWER case (.m). Any error is a Faults.
func Read(path string) (*Market, error) {
	ld := newLoader(&Market{})
	ld.find(path)
	return ld.readMarket(allTables)
}

// ReadFS is Read for the folder at the root of fsys.
func ReadFS(fsys fs.FS) (*Market, error) {
	ld := newLoader(&Market{})
	ld.findInFolder(fsys, "")
	return ld.readMarket(allTables)
}

// ReadUncleared is Read, but passes over the market's cleared tables: they are
// about to be replaced by clearing. For results from elsewhere, use [ReadWithResults].
func ReadUncleared(path string) (*Market, error) {
	ld := newLoader(&Market{})
	ld.find(path)
	return ld.readMarket(marketTables)
}

// A loader fills in a Market, and keeps what is found wrong on the way.
type loader struct {
	*Market
	onlyResults bool // look for the cleared tables only
	wholeCase   bool // the market is a MATPOWER case by itself

	sources map[string]table.Source // by table
	inputs  map[string]*input       // the tables that were opened
	logs    []*table.Log            // the faults and warnings of each file

	misnamed     map[string]string // for an absent table, a hint at the file that may be meant as it
	inSubfolders []subfolderTable

	settingRows map[string]int // the row of the market table that gives each setting
	results     map[intervalKey]*sourcedResult
	toClear     []sourcedInterval // the rows of the intervals table, sorted
	cleared     []sourcedInterval // the intervals of the results, sorted
}

// An input is one table being read.
type input struct {
	*table.Reader
	exact   bool // the table is a stored one, in canonical form
	partial bool // some rows were dropped for their faults
}

func newLoader(m *Market) *loader {
	if m.files == nil {
		m.files = map[string]string{}
	}
	return &loader{
		Market:   m,
		sources:  map[string]table.Source{},
		inputs:   map[string]*input{},
		misnamed: map[string]string{},
		results:  map[intervalKey]*sourcedResult{},
	}
}

// readMarket reads and checks the tables whose sources have been found.
func (ld *loader) readMarket(tables []tableIO) (*Market, error) {
	ld.readSettings()
	ld.readTables(tables)
	ld.readCase()
	ld.checkScopes()
	ld.checkFTRTerms()
	ld.check()
	ld.warnOfSubfolders()
	for _, t := range marketTables {
		if _, found := ld.files[t.name]; !found {
			ld.Absent = append(ld.Absent, t.name)
		}
	}
	return ld.finish()
}

// open returns the reader of a table, and registers its log.
func (ld *loader) open(name string) *input {
	in := &input{Reader: table.NewReader(ld.sources[name], ld.style), exact: ld.style.Exact}
	ld.inputs[name] = in
	ld.files[name] = in.File
	ld.logs = append(ld.logs, in.Log)
	return in
}

// readTables reads those of the tables that were found, concurrently, and then stores their rows in order.
func (ld *loader) readTables(tables []tableIO) {
	ld.style.Neighbours = table.NewNeighbours(slices.Collect(maps.Values(ld.sources)), ld.style)
	defer func() { ld.style.Neighbours = nil }() // they would keep a workbook in memory
	ld.style.Currency = string(ld.Currency)

	stores := make([]func(*loader), len(tables))
	var group sync.WaitGroup
	for i, t := range tables {
		if _, found := ld.sources[t.name]; found {
			in := ld.open(t.name)
			ld.configure(in, t.name)
			group.Go(func() { stores[i] = t.read(in) })
		}
	}
	group.Wait()

	for _, store := range stores {
		if store != nil {
			store(ld)
		}
	}
	ld.gatherResults()
}

// configure tells a reader what is special about the named table.
func (ld *loader) configure(in *input, name string) {
	in.MayBeOurs = isResultTable(name)
	in.OnlyDescribes = name == participantLayout.name || name == resourceLayout.name || name == busLayout.name
	if name == adjustmentLayout.name {
		in.DebitSign = 1
	}

	// A participant imports its prices from an operator, whose zone should also be the market's.
	in.InOwnZone = name == priceLayout.name && ld.Scope == OneParticipant
}

// logFor returns a log for a file or folder that is not read as a table.
func (ld *loader) logFor(file string) *table.Log {
	log := &table.Log{File: file}
	ld.logs = append(ld.logs, log)
	return log
}

// faults returns all the faults so far, by file and then by row.
func (ld *loader) faults() Faults {
	slices.SortStableFunc(ld.logs, func(a, b *table.Log) int { return cmp.Compare(a.File, b.File) })
	var faults Faults
	for _, log := range ld.logs {
		faults = append(faults, log.Faults()...)
	}
	return faults
}

// finish returns the market with its warnings, or else its faults.
func (ld *loader) finish() (*Market, error) {
	if faults := ld.faults(); len(faults) > 0 {
		return nil, faults
	}
	ld.Warnings = slices.Clip(ld.Warnings)
	for _, log := range ld.logs {
		ld.Warnings = append(ld.Warnings, log.Warnings()...)
	}
	return ld.Market, nil
}
