package sparse

import "math"

// A peeler takes the pivots that need no arithmetic: entries alone in their
// column or row. In a simplex basis that is nearly all of them.
type peeler struct {
	rows                  Matrix
	rowCount, columnCount []int
	queue                 []int
}

func (p *peeler) peel(f *LU, a *Matrix) {
	p.rows.Transpose(a)
	p.peelColumns(f, a)
	p.peelRows(f, a)
}

func (p *peeler) peelColumns(f *LU, a *Matrix) {
	p.columnCount, p.queue = filled(p.columnCount, a.Columns(), 0), p.queue[:0]
	for j := range p.columnCount {
		if p.columnCount[j] = len(a.Column(j)); p.columnCount[j] == 1 {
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
			if p.columnCount[e.Index]--; p.columnCount[e.Index] == 1 {
				p.queue = append(p.queue, e.Index)
			}
		}
		f.endStep(pivot.Index, j, pivot.Value)
	}
}

func (p *peeler) peelRows(f *LU, a *Matrix) {
	p.rowCount, p.queue = filled(p.rowCount, a.Rows, 0), p.queue[:0]
	for i := range p.rowCount {
		if f.HasRow(i) {
			continue
		}
		// A peeled column had no entry in any row that is left.
		if p.rowCount[i] = len(p.rows.Column(i)); p.rowCount[i] == 1 {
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
			if p.rowCount[e.Index]--; p.rowCount[e.Index] == 1 {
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
