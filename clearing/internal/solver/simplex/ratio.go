package simplex

import "math"

// A breakpoint is the dual step at which a variable's reduced cost changes sign.
type breakpoint struct {
	Term         // of the pivot row
	step float64 // never negative
	gain float64 // how much of the excess is removed by flipping the variable to its other bound
}

// chooseEntering is the bound-flipping ratio test. It passes breakpoints for as
// long as flipping their variables leaves some excess, and returns the variable
// at which it stops and those passed. The index is -1 if flipping them all would not remove the excess.
func (s *Solver) chooseEntering(excess float64) (entering Term, passed []breakpoint) {
	left := math.Abs(excess) - primalTolerance/2
	queue := s.collectBreakpoints(math.Copysign(1, excess), left)
	for i := len(queue)/2 - 1; i >= 0; i-- {
		siftDown(queue, i)
	}
	// Breakpoints taken from the heap gather behind it, the latest first.
	size := len(queue)
	for size > 0 && queue[0].gain < left {
		left -= queue[0].gain
		size = pop(queue, size)
	}
	if size == 0 {
		return Term{Index: -1}, nil
	}
	passed = queue[size:]

	// Harris's rule: of those that tie within the tolerance, take the largest pivot.
	for limit := math.Inf(1); size > 0 && queue[0].step <= limit; size = pop(queue, size) {
		b := queue[0]
		limit = min(limit, b.step+dualTolerance/math.Abs(b.Value))
		if math.Abs(b.Value) > math.Abs(entering.Value) {
			entering = b.Term
		}
	}
	// A shorter step is better than a tiny pivot.
	if size := math.Abs(entering.Value); size < 1e-4 {
		for k, b := range passed {
			if math.Abs(b.Value) > 100*size {
				return b.Term, passed[k+1:]
			}
		}
	}
	return entering, passed
}

// collectBreakpoints lists the variables that can reduce the excess, leaving
// out those that lie beyond one which could remove it all.
func (s *Solver) collectBreakpoints(sign, excess float64) []breakpoint {
	list := s.breakpoints[:0]
	limit := math.Inf(1)
	for _, e := range s.pivotRow {
		j := e.Index
		rate := sign * e.Value
		room := s.reduced[j]
		if st := s.status[j]; st == atUpper || st == atZero && rate < 0 {
			rate = -rate
			room = -room
		}
		if rate <= pivotTolerance || room > limit*rate || s.lower[j] == s.upper[j] {
			continue
		}
		room = max(room, 0)
		b := breakpoint{e, room / rate, rate * (s.upper[j] - s.lower[j])}
		list = append(list, b)
		if b.gain >= excess {
			limit = min(limit, (room+dualTolerance)/rate)
		}
	}
	s.breakpoints = list
	kept := list[:0]
	for _, b := range list {
		if b.step <= limit {
			kept = append(kept, b)
		}
	}
	return kept
}

// pop moves the least of a heap of the given size to just behind it, and returns its new size.
func pop(heap []breakpoint, size int) int {
	size--
	heap[0], heap[size] = heap[size], heap[0]
	siftDown(heap[:size], 0)
	return size
}

func siftDown(heap []breakpoint, i int) {
	for child := 2*i + 1; child < len(heap); i, child = child, 2*child+1 {
		if child+1 < len(heap) && heap[child+1].step < heap[child].step {
			child++
		}
		if heap[i].step <= heap[child].step {
			return
		}
		heap[i], heap[child] = heap[child], heap[i]
	}
}
