package certificate

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
)

// A circuit solves a DC network by Kron reduction: one bus after another is
// replaced by links among its neighbours. No answer is trusted until
// Kirchhoff's law has been checked for it at every bus.
type circuit struct {
	ends         [][2]int
	susceptances []float64
	root         []int // the first bus of each bus's island

	removals []removal
	core     []int // buses whose links cancel, so that they cannot be removed
	coreLU   mat.LU
}

type link struct {
	bus         int
	susceptance float64
}

// A removal is a bus as it was when it was taken out. With no links left, it grounds its island.
type removal struct {
	bus   int
	links []link
	total float64
}

func newCircuit(buses int, ends [][2]int, susceptances []float64) *circuit {
	c, links := connect(buses, ends, susceptances)
	c.factorCore(links, c.reduce(links))
	return c
}

// connect returns a circuit that knows its islands and no more, and each bus's links.
func connect(buses int, ends [][2]int, susceptances []float64) (*circuit, [][]link) {
	c := &circuit{ends: ends, susceptances: susceptances, root: make([]int, buses)}
	links := make([][]link, buses)
	for k, e := range ends {
		if susceptances[k] != 0 && e[0] != e[1] {
			links[e[0]], links[e[1]] = join(links[e[0]], e[1], susceptances[k]), join(links[e[1]], e[0], susceptances[k])
		}
	}
	c.findIslands(links)
	return c, links
}

func join(links []link, bus int, susceptance float64) []link {
	for i := range links {
		if links[i].bus == bus {
			links[i].susceptance += susceptance
			return links
		}
	}
	return append(links, link{bus, susceptance})
}

func (c *circuit) findIslands(links [][]link) {
	seen := make([]bool, len(links))
	for first := range links {
		for queue := []int{first}; len(queue) > 0; queue = queue[1:] {
			if bus := queue[0]; !seen[bus] {
				seen[bus], c.root[bus] = true, first
				for _, l := range links[bus] {
					queue = append(queue, l.bus)
				}
			}
		}
	}
}

// byIsland adds up a value over each island, at the place of its first bus.
func (c *circuit) byIsland(value func(bus int) float64) []float64 {
	sums := make([]float64, len(c.root))
	for bus, root := range c.root {
		sums[root] += value(bus)
	}
	return sums
}

// reduce removes the buses with fewest links first, and returns those that it cannot.
func (c *circuit) reduce(links [][]link) (left []int) {
	for bus := range links {
		left = append(left, bus)
	}
	for most := 1; len(left) > 0 && most <= 2*len(links); {
		before := len(left)
		left = slices.DeleteFunc(left, func(bus int) bool { return len(links[bus]) <= most && c.remove(links, bus) })
		if len(left) == before {
			most += 1 + most/8
		}
	}
	return left
}

func (c *circuit) remove(links [][]link, bus int) bool {
	star, total, size := links[bus], 0.0, 0.0
	for _, l := range star {
		total, size = total+l.susceptance, size+math.Abs(l.susceptance)
	}
	if len(star) > 0 && math.Abs(total) <= 1e-3*size {
		return false
	}
	for _, a := range star {
		links[a.bus] = slices.DeleteFunc(links[a.bus], func(l link) bool { return l.bus == bus })
		for _, b := range star {
			if b.bus != a.bus {
				links[a.bus] = join(links[a.bus], b.bus, a.susceptance*b.susceptance/total)
			}
		}
	}
	c.removals = append(c.removals, removal{bus, star, total})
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

// solve returns the angles and flows for some injections and phase shifts, and
// whether they obey Kirchhoff's law. An island's first bus takes its imbalance.
func (c *circuit) solve(injections, shifts []float64) (angles, flows []float64, ok bool) {
	angles, flows = make([]float64, len(c.root)), make([]float64, len(c.ends))
	imbalances := c.byIsland(func(bus int) float64 { return injections[bus] })
	for round := 0; ; round++ {
		missing, size := slices.Clone(injections), 1.0
		for k, e := range c.ends {
			flows[k] = c.susceptances[k] * (angles[e[0]] - angles[e[1]] - shifts[k])
			missing[e[0]], missing[e[1]] = missing[e[0]]-flows[k], missing[e[1]]+flows[k]
			if s := math.Abs(c.susceptances[k]) * (math.Abs(angles[e[0]]) + math.Abs(shifts[k])); s > size {
				size = s
			}
		}
		ok = true
		for bus := range missing {
			missing[bus] -= imbalances[bus]
			ok = ok && math.Abs(missing[bus]) <= 1e-12*size+1e-9
		}
		if round == 2 {
			return angles, flows, ok
		}
		for bus, change := range c.angles(missing) {
			angles[bus] += change
		}
	}
}

// worstError returns the largest change of price that it would take to cancel some residuals of
// stationarity, and its bus. The residuals are B·error, where B is the susceptance matrix, so this
// solves for the error. Judging each residual alone would let errors hide beside a stiff branch,
// and add up along a path. The first bus of each island is taken as right.
func (c *circuit) worstError(residuals []float64) (worst float64, at int) {
	balanced := slices.Clone(residuals)
	for bus, sum := range c.byIsland(func(bus int) float64 { return residuals[bus] }) {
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

// angles returns the angles that carry some balanced injections, which it overwrites.
func (c *circuit) angles(injections []float64) []float64 {
	for _, r := range c.removals {
		for _, l := range r.links {
			injections[l.bus] += injections[r.bus] * l.susceptance / r.total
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
	for _, r := range slices.Backward(c.removals) {
		sum := injections[r.bus]
		for _, l := range r.links {
			sum += l.susceptance * angles[l.bus]
		}
		if len(r.links) > 0 {
			angles[r.bus] = sum / r.total
		}
	}
	return angles
}
