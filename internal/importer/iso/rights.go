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

// A right is a row of the ftrs table. Its cells are spelled in one way, so rights compare with ==.
type right struct {
	name, holder, source, sink, mw, hedge, firstDay, lastDay, security, hours string
}

var rightColumns = []table.Column{
	{Name: "ftr"}, {Name: "holder"}, {Name: "source"}, {Name: "sink"}, {Name: "mw", Kind: table.Number}, {Name: "type"},
	{Name: "first_day", Kind: table.Day}, {Name: "last_day", Kind: table.Day}, {Name: "security", Kind: table.Number}, {Name: "hours"},
}

func (r right) cells() []string {
	return []string{r.name, r.holder, r.source, r.sink, r.mw, r.hedge, r.firstDay, r.lastDay, r.security, r.hours}
}

const (
	obligation, option = "obligation", "option"
	unnamedHolder      = "unnamed"
)

// An award is a right, and where it was read.
type award struct {
	right
	from *table.Log
	row  int
}

type rightsImport struct {
	batch
	RightsOptions
	awards  map[string]award // by name
	holders map[string]bool  // all that the files name
	notes   []string
}

// ImportRights reads auction results, and adds them to the table ftrs.csv in a folder.
// If the files are at fault, the error is a table.Faults and nothing is written.
func ImportRights(paths []string, folder string, options RightsOptions) (Outcome, error) {
	im := &rightsImport{RightsOptions: options, awards: map[string]award{}, holders: map[string]bool{}}
	im.eachFile(paths, im.Style, im.read)
	path := filepath.Join(folder, "ftrs.csv")
	switch {
	case len(im.faults()) > 0:
	case len(im.awards) > 0:
		im.readKept(path)
	case im.Holder != "" && !im.holders[im.Holder]:
		im.log("").Fault(0, "", fmt.Sprintf("--holder: the files have no award to %s%s", table.Quote(im.Holder), table.Suggest(im.Holder, maps.Keys(im.holders))))
	default:
		im.log("").Fault(0, "", "the files hold no rights that were bought")
	}
	if faults := im.faults(); len(faults) > 0 {
		return Outcome{}, faults
	}
	var rows [][]string
	for _, name := range slices.Sorted(maps.Keys(im.awards)) {
		rows = append(rows, im.awards[name].cells())
	}
	return Outcome{path, len(rows), im.notes, im.warnings()}, writeTable(path, rightColumns, slices.Values(rows))
}

func (im *rightsImport) read(f *file) {
	l := f.rights
	if l == nil {
		f.Fault(0, "", fmt.Sprintf("is %s, which hold no rights: use import prices", f.report))
		return
	}
	awards, mw, cost := im.readAwards(f, l)
	if l.holder == "" && im.Holder == "" {
		f.Warn(0, "", fmt.Sprintf("names no holder, so every award goes to %q: keep only your own rows, and name yourself with --holder", unnamedHolder))
	}
	nameApart(awards)
	for _, a := range awards {
		if other, twice := im.awards[a.name]; twice && other.right != a.right {
			a.conflict(other, "import only the file that is right")
		}
		im.awards[a.name] = a
	}
	note := fmt.Sprintf("Read %s: %s, %s MW in all", f.report, prose.Count(len(awards), "right"), mw)
	if l.price != "" {
		note += fmt.Sprintf("; those bought cost %s", cost.StringFixed(2))
	}
	if im.notes = append(im.notes, note+"."); l.advice != "" && !slices.Contains(im.notes, l.advice) {
		im.notes = append(im.notes, l.advice)
	}
}

// readAwards returns a file's rights, their MW, and the cost of those that were bought.
func (im *rightsImport) readAwards(f *file, l *rightsLayout) (awards []award, total, cost decimal.Decimal) {
	id, holder, source, sink := f.required(l.id), f.required(l.holder), f.required(l.source), f.required(l.sink)
	mw := f.required(l.mw).Numeric().In(table.MW)
	price := f.optional(l.price).Numeric().In(table.Money)
	first, last := f.required(l.firstDay), f.required(l.lastDay)
	side, hedge, block := f.required(l.side), f.required(l.hedge), f.required(l.block)
	blocks, auction, rows := slices.Sorted(maps.Keys(l.blocks)), f.auction(), 0
	for row := range f.Rows() {
		rows++
		r := right{
			name: cmp.Or(id.Text(), fmt.Sprintf("%s #%d", auction, rows)), holder: cmp.Or(holder.Text(), im.Holder, unnamedHolder),
			source: source.Text(), sink: sink.Text(), mw: mw.Decimal().String(), hedge: obligation, firstDay: first.Day(), lastDay: last.Day(),
			hours: string(cmp.Or(l.blocks[table.Keyword(block, blocks...)], market.AllHours)),
		}
		if !hedge.Blank() && table.Keyword(hedge, l.obligation, l.option) == l.option {
			r.hedge = option
		}
		if mw.Decimal().IsNegative() {
			mw.Refuse("cannot be negative")
		}
		if r.lastDay < r.firstDay && r.lastDay != "" {
			last.Refuse("is before the first day")
		}
		im.holders[r.holder] = true
		switch sold := table.Keyword(side, l.bought, l.sold) == l.sold; {
		case im.Holder != "" && r.holder != im.Holder:
			continue
		case sold && r.hedge == option:
			f.Warn(row, "", fmt.Sprintf("%s sold %s MW of an option, which no other right can cancel: take them off the right that was sold", table.Quote(r.holder), r.mw))
			continue
		case sold:
			f.Warn(row, "", fmt.Sprintf("a sale of %s MW is entered as the reverse right, which cancels the one that was sold: keep that one in the table too", r.mw))
			r.source, r.sink = r.sink, r.source
		default:
			cost = cost.Add(mw.Decimal().Mul(price.Decimal()))
		}
		awards, total = append(awards, award{r, f.Log, row}), total.Add(mw.Decimal())
	}
	f.checkEnd(rows)
	return awards, total, cost
}

// auction names the auction by the titles between the report's own and its version.
func (f *file) auction() string {
	start := slices.IndexFunc(f.titles, func(title string) bool { return table.Key(title) == "summaryofawards" }) + 1
	end := slices.IndexFunc(f.titles, func(title string) bool { return strings.HasPrefix(table.Key(title), "version") })
	if end <= start {
		return strings.TrimSuffix(filepath.Base(f.File), filepath.Ext(f.File))
	}
	return strings.Join(f.titles[start:end], " ")
}

// nameApart adds the block and first day to an id that stands for several.
func nameApart(awards []award) {
	first, shared := map[string]right{}, map[string]bool{}
	for _, a := range awards {
		if other, seen := first[a.name]; seen && other != a.right {
			shared[a.name] = true
		}
		first[a.name] = a.right
	}
	for i, a := range awards {
		if shared[a.name] {
			awards[i].name = fmt.Sprintf("%s (%s, %s)", a.name, a.hours, a.firstDay)
		}
	}
}

func (a award) conflict(other award, cure string) {
	a.from.Fault(a.row, "", fmt.Sprintf("the right %s differs from the one in %s, row %d: %s", table.Quote(a.name), other.from.File, other.row, cure))
}

// readKept adds the rights of the table at path.
func (im *rightsImport) readKept(path string) {
	r := im.openKept(path)
	if r == nil {
		return
	}
	name, holder, source, sink, mw := r.Required("ftr"), r.Required("holder"), r.Required("source"), r.Required("sink"), r.Required("mw").Numeric()
	hedge, first, last, security, hours := r.Optional("type"), r.Optional("first_day"), r.Optional("last_day"), r.Optional("security"), r.Optional("hours")
	for row := range r.Rows() {
		kept := award{right{
			name.Text(), holder.Text(), source.Text(), sink.Text(), mw.Decimal().String(),
			cmp.Or(table.Keyword(hedge, obligation, option), obligation), first.Day(), last.Day(), "", cmp.Or(hours.Text(), string(market.AllHours)),
		}, r.Log, row}
		if share := security.Share(); share.Valid {
			kept.security = share.Decimal.String()
		}
		switch a, twice := im.awards[kept.name]; {
		case !twice:
			im.awards[kept.name] = kept
		case a.from == r.Log:
			name.Refuse(fmt.Sprintf("is a duplicate of row %d", a.row))
		case a.right != kept.right && !im.Replace:
			a.conflict(kept, "to take the new one, add --replace")
		}
	}
	refuseDoubts(r)
}
