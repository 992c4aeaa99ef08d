package sparse

import "math"

// singletons pivots on column and row singletons, which cause no fill. In a simplex basis nearly all pivots are such.
type singletons struct {
	rows                  Matrix
	rowCount, columnCount []int
	queue                 []int
}

func (p *singletons) eliminate(f *LU, a *Matrix) {
	p.rows.Transpose(a)
	p.eliminateColumns(f, a)
	p.eliminateRows(f, a)
}

func (p *singletons) eliminateColumns(f *LU, a *Matrix) {
	p.columnCount = filled(p.columnCount, a.Columns(), 0)
	p.queue = p.queue[:0]
	for j := range p.columnCount {
		p.columnCount[j] = len(a.Column(j))
		if p.columnCount[j] == 1 {
			p.queue = append(p.queue, j)
		}
	}
	for next := 0; next < len(p.queue); next++ {
		j := p.queue[next]
		pivot := largest(a.Column(j), f.stepOfRow)
		if math.Abs(pivot.Value) < dependent {
			continue
		}
		for _, e := range p.rows.Column(pivot.Index) {
			if e.Index == j {
				continue
			}
			f.upperRows.Add(e.Index, e.Value)
			p.columnCount[e.Index]--
			if p.columnCount[e.Index] == 1 {
				p.queue = append(p.queue, e.Index)
			}
		}
		f.endStep(pivot.Index, j, pivot.Value)
	}
}

func (p *singletons) eliminateRows(f *LU, a *Matrix) {
	p.rowCount = filled(p.rowCount, a.Rows, 0)
	p.queue = p.queue[:0]
	for i := range p.rowCount {
		if f.HasRow(i) {
			continue
		}
		// A column singleton had no entry in any row that is left, so this count needs no correction.
		p.rowCount[i] = len(p.rows.Column(i))
		if p.rowCount[i] == 1 {
			p.queue = append(p.queue, i)
		}
	}
	for next := 0; next < len(p.queue); next++ {
		i := p.queue[next]
		pivot := largest(p.rows.Column(i), f.stepOfColumn)
		size := math.Abs(pivot.Value)
		if size < dependent || size < threshold*math.Abs(largest(a.Column(pivot.Index), f.stepOfRow).Value) {
			continue
		}
		for _, e := range a.Column(pivot.Index) {
			if e.Index == i || f.HasRow(e.Index) {
				continue
			}
			f.lowerColumns.Add(e.Index, e.Value/pivot.Value)
			p.rowCount[e.Index]--
			if p.rowCount[e.Index] == 1 {
				p.queue = append(p.queue, e.Index)
			}
		}
		f.endStep(i, pivot.Index, pivot.Value)
	}
}

// largest returns the largest of the entries whose index has had no pivot yet.
func largest(entries []Entry, stepOf []int) Entry {
	var best Entry
	for _, e := range entries {
		if stepOf[e.Index] < 0 && math.Abs(e.Value) > math.Abs(best.Value) {
			best = e
		}
	}
	return best
}
