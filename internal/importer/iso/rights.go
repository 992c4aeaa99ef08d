package iso

import (
	"cmp"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strings"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/base/prose"
	"github.com/gridledger/gridledger/internal/base/table"
)

// RightsOptions say whose rights are wanted.
type RightsOptions struct {
	Holder  string // picks one holder's awards or, where a report names none, is the holder of them all
	Replace bool   // new rights replace those of the same name in the table, where they differ
	Style   table.Style
}

// ImportRights reads auction results, and adds them to the table ftrs.csv in a folder.
// If the files are at fault, the error is a table.Faults and nothing is written.
func ImportRights(paths []string, folder string, options RightsOptions) (Outcome, error) {
	im := &rightsImport{RightsOptions: options, awards: map[string]award{}, holders: map[string]bool{}}
	im.eachFile(paths, im.Style, im.readFile)
	if faults := im.faults(); len(faults) > 0 {
		return Outcome{}, faults
	}

	path := filepath.Join(folder, "ftrs.csv")
	if len(im.awards) == 0 {
		im.newLog("").Fault(0, "", im.whyNoAwards())
	} else {
		im.readExisting(path)
	}
	if faults := im.faults(); len(faults) > 0 {
		return Outcome{}, faults
	}

	var rows [][]string
	for _, name := range slices.Sorted(maps.Keys(im.awards)) {
		rows = append(rows, im.awards[name].cells())
	}
	outcome := Outcome{Path: path, Rows: len(rows), Notes: im.notes, Warnings: im.warnings()}
	return outcome, writeTable(path, rightColumns, slices.Values(rows))
}

// A right is a row of the ftrs table. Each value is always spelled the same way, so rights compare with ==.
type right struct {
	name, holder, source, sink, mw, hedge, firstDay, lastDay, security, hours string
}

var rightColumns = []table.Column{
	{Name: "ftr"},
	{Name: "holder"},
	{Name: "source"},
	{Name: "sink"},
	{Name: "mw", Kind: table.Number},
	{Name: "type"},
	{Name: "first_day", Kind: table.Day},
	{Name: "last_day", Kind: table.Day},
	{Name: "security", Kind: table.Number},
	{Name: "hours"},
}

func (r right) cells() []string {
	return []string{r.name, r.holder, r.source, r.sink, r.mw, r.hedge, r.firstDay, r.lastDay, r.security, r.hours}
}

// The values of right.hedge.
const (
	obligation = "obligation"
	option     = "option"
)

// unnamedHolder holds the rights for which neither the report nor the options name a holder.
const unnamedHolder = "unnamed"

// An award is a right, and where it was read.
type award struct {
	right
	log *table.Log
	row int
}

// reportConflict records a fault for two rights that have the same name and different terms.
func (a award) reportConflict(other award, remedy string) {
	a.log.Fault(a.row, "", fmt.Sprintf("the right %s differs from the one in %s, row %d: %s",
		table.Quote(a.name), other.log.File, other.row, remedy))
}

// A rightsImport gathers the awards of some files.
type rightsImport struct {
	batch
	RightsOptions
	awards  map[string]award // by name
	holders map[string]bool  // all that the files name
	notes   []string
}

func (im *rightsImport) whyNoAwards() string {
	if im.Holder != "" && !im.holders[im.Holder] {
		suggestion := table.Suggest(im.Holder, maps.Keys(im.holders))
		return fmt.Sprintf("--holder: the files have no award to %s%s", table.Quote(im.Holder), suggestion)
	}
	return "the files hold no rights that were bought"
}

// readFile adds the awards of one file, and a note that sums them up.
func (im *rightsImport) readFile(f *file) {
	l := f.rights
	if l == nil {
		f.Fault(0, "", fmt.Sprintf("is %s, which hold no rights: use import prices", f.report))
		return
	}
	awards, mw, cost := im.readAwards(f)
	if l.holder == "" && im.Holder == "" {
		const remedy = "keep only your own rows, and name yourself with --holder"
		f.Warn(0, "", fmt.Sprintf("names no holder, so every award goes to %q: %s", unnamedHolder, remedy))
	}

	qualifySharedNames(awards)
	for _, a := range awards {
		if other, exists := im.awards[a.name]; exists && other.right != a.right {
			a.reportConflict(other, "import only the file that is right")
		}
		im.awards[a.name] = a
	}

	note := fmt.Sprintf("Read %s: %s, %s MW in all", f.report, prose.Count(len(awards), "right"), mw)
	if l.price != "" {
		note += fmt.Sprintf("; those bought cost %s", cost.StringFixed(2))
	}
	im.notes = append(im.notes, note+".")
	if l.advice != "" && !slices.Contains(im.notes, l.advice) {
		im.notes = append(im.notes, l.advice)
	}
}

// readAwards returns a file's rights, their MW, and the cost of those that were bought.
// The sale of an obligation becomes a right from its sink to its source, whose payouts cancel those of the one sold.
func (im *rightsImport) readAwards(f *file) (awards []award, totalMW, cost decimal.Decimal) {
	l := f.rights
	columns := declareAwardColumns(f)
	auction := f.auctionName()
	rows := 0
	for row := range f.Rows() {
		rows++
		r := columns.readRight(l)
		r.name = cmp.Or(r.name, fmt.Sprintf("%s #%d", auction, rows))
		r.holder = cmp.Or(r.holder, im.Holder, unnamedHolder)
		im.holders[r.holder] = true

		sold := table.Keyword(columns.side, l.bought, l.sold) == l.sold
		switch {
		case im.Holder != "" && r.holder != im.Holder:
			continue
		case sold && r.hedge == option:
			const format = "%s sold %s MW of an option, which no other right can cancel: " +
				"take them off the right that was sold"
			f.Warn(row, "", fmt.Sprintf(format, table.Quote(r.holder), r.mw))
			continue
		case sold:
			const format = "a sale of %s MW is entered as the reverse right, which cancels the one that was sold: " +
				"keep that one in the table too"
			f.Warn(row, "", fmt.Sprintf(format, r.mw))
			r.source, r.sink = r.sink, r.source
		default:
			cost = cost.Add(columns.mw.Decimal().Mul(columns.price.Decimal()))
		}
		awards = append(awards, award{right: r, log: f.Log, row: row})
		totalMW = totalMW.Add(columns.mw.Decimal())
	}
	f.checkEnd(rows)
	return awards, totalMW, cost
}

// awardColumns are the columns of a file of auction results.
type awardColumns struct {
	id, holder, source, sink, mw, price, firstDay, lastDay, side, hedge, block *table.Field

	blockNames []string // the values that block may have
}

func declareAwardColumns(f *file) *awardColumns {
	l := f.rights
	return &awardColumns{
		id:         f.required(l.id),
		holder:     f.required(l.holder),
		source:     f.required(l.source),
		sink:       f.required(l.sink),
		mw:         f.required(l.mw).Numeric().In(table.MW),
		price:      f.optional(l.price).Numeric().In(table.Money),
		firstDay:   f.required(l.firstDay),
		lastDay:    f.required(l.lastDay),
		side:       f.required(l.side),
		hedge:      f.required(l.hedge),
		block:      f.required(l.block),
		blockNames: slices.Sorted(maps.Keys(l.blocks)),
	}
}

// readRight reads the current row. The name and the holder are empty if the report has none.
func (c *awardColumns) readRight(l *rightsLayout) right {
	r := right{
		name:     c.id.Text(),
		holder:   c.holder.Text(),
		source:   c.source.Text(),
		sink:     c.sink.Text(),
		mw:       c.mw.Decimal().String(),
		hedge:    obligation,
		firstDay: c.firstDay.Day(),
		lastDay:  c.lastDay.Day(),
	}
	block := table.Keyword(c.block, c.blockNames...)
	r.hours = string(cmp.Or(l.blocks[block], market.AllHours))
	if !c.hedge.Blank() && table.Keyword(c.hedge, l.obligation, l.option) == l.option {
		r.hedge = option
	}

	if c.mw.Decimal().IsNegative() {
		c.mw.Refuse("cannot be negative")
	}
	if r.lastDay < r.firstDay && r.lastDay != "" {
		c.lastDay.Refuse("is before the first day")
	}
	return r
}

// auctionName returns the titles between "Summary of Awards" and the version, as in "Spring 2026 Round 1".
// If there are none, it returns the file's name.
func (f *file) auctionName() string {
	isSummary := func(title string) bool { return table.Key(title) == "summaryofawards" }
	isVersion := func(title string) bool { return strings.HasPrefix(table.Key(title), "version") }
	start := slices.IndexFunc(f.titles, isSummary) + 1
	end := slices.IndexFunc(f.titles, isVersion)
	if end <= start {
		return strings.TrimSuffix(filepath.Base(f.File), filepath.Ext(f.File))
	}
	return strings.Join(f.titles[start:end], " ")
}

// qualifySharedNames adds the time of use and the first day to each name that several different rights share.
func qualifySharedNames(awards []award) {
	seen := map[string]right{}
	shared := map[string]bool{}
	for _, a := range awards {
		if other, ok := seen[a.name]; ok && other != a.right {
			shared[a.name] = true
		}
		seen[a.name] = a.right
	}
	for i, a := range awards {
		if shared[a.name] {
			awards[i].name = fmt.Sprintf("%s (%s, %s)", a.name, a.hours, a.firstDay)
		}
	}
}

// readExisting adds the rights of the ftrs table at path, if there is one. One that differs from a new right of the
// same name is a fault, unless the options say to replace it.
func (im *rightsImport) readExisting(path string) {
	r := im.openExisting(path)
	if r == nil {
		return
	}
	name := r.Required("ftr")
	holder := r.Required("holder")
	source := r.Required("source")
	sink := r.Required("sink")
	mw := r.Required("mw").Numeric()
	hedge := r.Optional("type")
	firstDay := r.Optional("first_day")
	lastDay := r.Optional("last_day")
	security := r.Optional("security")
	hours := r.Optional("hours")

	for row := range r.Rows() {
		existing := award{log: r.Log, row: row}
		existing.right = right{
			name:     name.Text(),
			holder:   holder.Text(),
			source:   source.Text(),
			sink:     sink.Text(),
			mw:       mw.Decimal().String(),
			hedge:    cmp.Or(table.Keyword(hedge, obligation, option), obligation),
			firstDay: firstDay.Day(),
			lastDay:  lastDay.Day(),
			hours:    cmp.Or(hours.Text(), string(market.AllHours)),
		}
		if level := security.Share(); level.Valid {
			existing.security = level.Decimal.String()
		}

		other, nameIsTaken := im.awards[existing.name]
		switch {
		case !nameIsTaken:
			im.awards[existing.name] = existing
		case other.log == r.Log:
			name.Refuse(fmt.Sprintf("is a duplicate of row %d", other.row))
		case other.right != existing.right && !im.Replace:
			other.reportConflict(existing, "to take the new one, add --replace")
		}
	}
	refuseLossyRewrite(r)
}
