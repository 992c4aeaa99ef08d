package table

import "sync"

// Neighbours are files that came together, such as a market's. What those with one
// separator all show of their notation decides, with a warning, what one of them leaves open.
type Neighbours struct {
	shown func() map[byte]notation // by separator
}

// A notation is what some cells show beyond doubt.
type notation struct {
	marks  DecimalMark
	orders DateOrder
}

var (
	markNames  = map[DecimalMark]string{DecimalPoint: "point", DecimalComma: "comma"}
	orderNames = map[DateOrder]string{DayFirst: "day", MonthFirst: "month"}
)

// NewNeighbours returns the neighbours that some sources are. They are read only if a doubt arises.
func NewNeighbours(sources []Source, style Style) *Neighbours {
	return &Neighbours{sync.OnceValue(func() map[byte]notation {
		shown := map[byte]notation{}
		for _, source := range sources {
			// A file that cannot be read shows nothing, and its own reader says why.
			if grids, err := source.grids(style, &Log{}); err == nil {
				g := widest(grids)
				shown[g.separator] = shown[g.separator].with(g)
			}
		}
		return shown
	})}
}

// with adds what a grid's text shows.
func (n notation) with(g grid) notation {
	_ = g.scan(func(rec *record) bool {
		for i, cell := range rec.cells {
			if rec.kinds == nil || rec.kinds[i] == textCell {
				n.marks, n.orders = n.marks|markShown(trim(cell)), n.orders|orderShown(trim(cell))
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

// neighbours returns what the files that were saved like this one show.
func (r *Reader) neighbours() notation {
	if r.style.Neighbours == nil {
		return notation{}
	}
	return r.style.Neighbours.shown()[r.header.separator]
}
