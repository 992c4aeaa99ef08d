package certificate

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
)

// A circuit solves B·angles = injections, where B is a network's susceptance matrix.
//
// It factorises B by Kron reduction: one bus after another is replaced by links among its neighbours.
// Buses whose susceptances cancel cannot be eliminated so, and are left to a dense LU.
type circuit struct {
	ends         [][2]int
	susceptances []float64
	root         []int // by bus: the first bus of its island

	eliminations []elimination
	core         []int // the buses of the dense LU
	coreLU       mat.LU
}

type link struct {
	bus         int
	susceptance float64
}

// An elimination is a bus as it was when it was taken out. With no links left, it grounds its island.
type elimination struct {
	bus   int
	links []link
	total float64 // of their susceptances
}

func newCircuit(buses int, ends [][2]int, susceptances []float64) *circuit {
	c, links := connect(buses, ends, susceptances)
	c.factorCore(links, c.reduce(links))
	return c
}

// connect returns a circuit that knows its islands but cannot solve, and each bus's links.
func connect(buses int, ends [][2]int, susceptances []float64) (*circuit, [][]link) {
	c := &circuit{ends: ends, susceptances: susceptances, root: make([]int, buses)}
	links := make([][]link, buses)
	for k, e := range ends {
		from, to := e[0], e[1]
		if susceptances[k] != 0 && from != to {
			links[from] = addLink(links[from], to, susceptances[k])
			links[to] = addLink(links[to], from, susceptances[k])
		}
	}
	c.findIslands(links)
	return c, links
}

// addLink adds a link to a bus, in parallel with any that there is.
func addLink(links []link, bus int, susceptance float64) []link {
	for i := range links {
		if links[i].bus == bus {
			links[i].susceptance += susceptance
			return links
		}
	}
	return append(links, link{bus, susceptance})
}

// findIslands searches breadth first from each bus in turn.
func (c *circuit) findIslands(links [][]link) {
	seen := make([]bool, len(links))
	for first := range links {
		for queue := []int{first}; len(queue) > 0; queue = queue[1:] {
			bus := queue[0]
			if seen[bus] {
				continue
			}
			seen[bus] = true
			c.root[bus] = first
			for _, l := range links[bus] {
				queue = append(queue, l.bus)
			}
		}
	}
}

// sumByIsland adds up the buses' values over each island, at the index of its first bus. The other sums are zero.
func (c *circuit) sumByIsland(values []float64) []float64 {
	sums := make([]float64, len(c.root))
	for bus, root := range c.root {
		sums[root] += values[bus]
	}
	return sums
}

// reduce eliminates the buses with fewest links first (minimum degree), and returns those that it cannot.
func (c *circuit) reduce(links [][]link) (left []int) {
	left = identity(len(links))
	for degree := 1; len(left) > 0 && degree <= 2*len(links); {
		before := len(left)
		left = slices.DeleteFunc(left, func(bus int) bool {
			return len(links[bus]) <= degree && c.eliminate(links, bus)
		})
		if len(left) == before {
			degree += 1 + degree/8
		}
	}
	return left
}

// identity returns the numbers from 0 to n − 1.
func identity(n int) []int {
	numbers := make([]int, n)
	for k := range numbers {
		numbers[k] = k
	}
	return numbers
}

// eliminate replaces a bus by a link of b[i]·b[j] / Σ b between each two of its
// neighbours (the star-mesh transform), unless Σ b nearly cancels.
func (c *circuit) eliminate(links [][]link, bus int) bool {
	star := links[bus]
	var total, size float64
	for _, l := range star {
		total += l.susceptance
		size += math.Abs(l.susceptance)
	}
	if len(star) > 0 && math.Abs(total) <= 1e-3*size {
		return false
	}
	for _, a := range star {
		links[a.bus] = slices.DeleteFunc(links[a.bus], func(l link) bool { return l.bus == bus })
		for _, b := range star {
			if b.bus != a.bus {
				links[a.bus] = addLink(links[a.bus], b.bus, a.susceptance*b.susceptance/total)
			}
		}
	}
	c.eliminations = append(c.eliminations, elimination{bus, star, total})
	return true
}

// factorCore factorises what is left densely, with one bus of each island grounded.
func (c *circuit) factorCore(links [][]link, left []int) {
	grounded := map[int]bool{}
	for _, bus := range left {
		if grounded[c.root[bus]] {
			c.core = append(c.core, bus)
		}
		grounded[c.root[bus]] = true
	}
	if len(c.core) == 0 {
		return
	}
	matrix := mat.NewDense(len(c.core), len(c.core), nil)
	for i, bus := range c.core {
		for _, l := range links[bus] {
			matrix.Set(i, i, matrix.At(i, i)+l.susceptance)
			if j := slices.Index(c.core, l.bus); j >= 0 {
				matrix.Set(i, j, -l.susceptance)
			}
		}
	}
	c.coreLU.Factorize(matrix)
}

// solve returns the angles and flows for some injections and phase shifts, after one step of iterative
// refinement, and whether they obey Kirchhoff's current law. An island's first bus takes its imbalance.
func (c *circuit) solve(injections, shifts []float64) (angles, flows []float64, ok bool) {
	const solves = 2
	angles = make([]float64, len(c.root))
	flows = make([]float64, len(c.ends))
	imbalances := c.sumByIsland(injections)
	for round := 0; ; round++ {
		mismatches := slices.Clone(injections)
		largestTerm := 1.0
		for k, e := range c.ends {
			flows[k] = c.susceptances[k] * (angles[e[0]] - angles[e[1]] - shifts[k])
			mismatches[e[0]] -= flows[k]
			mismatches[e[1]] += flows[k]
			term := math.Abs(c.susceptances[k]) * (math.Abs(angles[e[0]]) + math.Abs(shifts[k]))
			largestTerm = max(largestTerm, term)
		}
		for bus := range mismatches {
			mismatches[bus] -= imbalances[bus]
		}
		if round == solves {
			return angles, flows, isSolved(largestSize(mismatches), largestTerm)
		}
		for bus, change := range c.angles(mismatches) {
			angles[bus] += change
		}
	}
}

// isSolved reports whether this package's own power flow is down to roundoff. It judges nothing in a certificate.
func isSolved(mismatch, largestTerm float64) bool { return mismatch <= 1e-12*largestTerm+1e-9 }

// largestSize returns the largest absolute value, which is NaN if any is.
func largestSize(values []float64) (largest float64) {
	for _, v := range values {
		largest = max(largest, math.Abs(v))
	}
	return largest
}

// worstError returns the largest change of price that it would take to cancel some residuals of
// stationarity, and its bus. The residuals are B·error, so this solves for the error. Judging each
// residual alone would let errors hide beside a stiff branch, and add up along a path.
// The first bus of each island is taken as right.
func (c *circuit) worstError(residuals []float64) (worst float64, at int) {
	balanced := slices.Clone(residuals)
	for bus, sum := range c.sumByIsland(residuals) {
		balanced[bus] -= sum
	}
	changes := c.angles(balanced)
	for bus, root := range c.root {
		change := math.Abs(changes[bus] - changes[root])
		if change > worst || math.IsNaN(change) {
			worst = change
			at = bus
		}
	}
	return worst, at
}

// angles solves for some balanced injections, which it overwrites, by forward and back substitution.
func (c *circuit) angles(injections []float64) []float64 {
	for _, e := range c.eliminations {
		for _, l := range e.links {
			injections[l.bus] += injections[e.bus] * l.susceptance / e.total
		}
	}
	angles := make([]float64, len(injections))
	if len(c.core) > 0 {
		v := mat.NewVecDense(len(c.core), nil)
		for i, bus := range c.core {
			v.SetVec(i, injections[bus])
		}
		_ = c.coreLU.SolveVecTo(v, false, v) // if it fails, so does Kirchhoff's law
		for i, bus := range c.core {
			angles[bus] = v.AtVec(i)
		}
	}
	for _, e := range slices.Backward(c.eliminations) {
		if len(e.links) == 0 {
			continue
		}
		sum := injections[e.bus]
		for _, l := range e.links {
			sum += l.susceptance * angles[l.bus]
		}
		angles[e.bus] = sum / e.total
	}
	return angles
}
