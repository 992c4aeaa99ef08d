package table

import "sync"

// Neighbours are files that came together, such as a market's. If a file leaves its decimal mark or date order
// ambiguous, and the files with the same separator agree on one, that is used, with a warning.
type Neighbours struct {
	shown func() map[byte]notation // by separator
}

// A notation is the decimal marks and date orders that some unambiguous cells use.
type notation struct {
	marks  DecimalMark
	orders DateOrder
}

var (
	markNames  = map[DecimalMark]string{DecimalPoint: "point", DecimalComma: "comma"}
	orderNames = map[DateOrder]string{DayFirst: "day", MonthFirst: "month"}
)

// NewNeighbours makes neighbours of the sources. They are read only if one of them has an ambiguous cell.
func NewNeighbours(sources []Source, style Style) *Neighbours {
	return &Neighbours{sync.OnceValue(func() map[byte]notation {
		shown := map[byte]notation{}
		for _, source := range sources {
			// A file that cannot be read shows nothing, and its own reader says why.
			if tables, err := source.rawTables(style, &Log{}); err == nil {
				g := widest(tables)
				shown[g.separator] = shown[g.separator].with(g)
			}
		}
		return shown
	})}
}

// with returns n with the notations of a raw table's text cells added.
func (n notation) with(g rawTable) notation {
	_ = g.scan(func(rec *record) bool {
		for i, cell := range rec.cells {
			if rec.kinds == nil || rec.kinds[i] == textCell {
				n.marks |= markShown(trim(cell))
				n.orders |= orderShown(trim(cell))
			}
		}
		return true
	})
	return n
}

// mark returns the one decimal mark that is shown, or 0.
func (n notation) mark() DecimalMark {
	if n.marks == DecimalPoint|DecimalComma {
		return 0
	}
	return n.marks
}

// order returns the one date order that is shown, or 0.
func (n notation) order() DateOrder {
	if n.orders == DayFirst|MonthFirst {
		return 0
	}
	return n.orders
}

// neighbours returns the notation of the neighbouring files that have this one's separator.
func (r *Reader) neighbours() notation {
	if r.style.Neighbours == nil {
		return notation{}
	}
	return r.style.Neighbours.shown()[r.header.separator]
}
