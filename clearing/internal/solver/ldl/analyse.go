package ldl

import (
	"cmp"
	"slices"
)

// A frontPlan is the fixed part of one front: a dense block in which some unknowns
// are eliminated, and whose contribution block (the Schur complement) is passed to its parent.
type frontPlan struct {
	unknowns []int // in order of elimination; the first own are eliminated here
	own      int
	children int         // their contribution blocks are the top of the stack when its turn comes
	entries  []placement // the matrix's own entries that are added here
}

// A placement puts one of the matrix's distinct entries in a front.
type placement struct{ entry, row, col int32 }

// distinct merges the entries that share a position. It returns the positions,
// with Row ≤ Col, and which of them each entry is.
func distinct(n int, entries []Entry) (positions []Entry, slot []int32) {
	byRow := make([][]int32, n)
	for k, e := range entries {
		row := min(e.Row, e.Col)
		byRow[row] = append(byRow[row], int32(k))
	}
	slot = make([]int32, len(entries))
	latest := slices.Repeat([]int{none}, n)
	for row, list := range byRow {
		first := len(positions)
		for _, k := range list {
			col := max(entries[k].Row, entries[k].Col)
			if latest[col] < first {
				latest[col] = len(positions)
				positions = append(positions, Entry{row, col})
			}
			slot[k] = int32(latest[col])
		}
	}
	return positions, slot
}

// groups returns the unknowns with each pair made one group, and each unknown's group.
func groups(n int, pairs []Entry) (members [][]int, group []int) {
	group = slices.Repeat([]int{none}, n)
	for _, p := range pairs {
		group[p.Row] = len(members)
		group[p.Col] = len(members)
		members = append(members, []int{p.Row, p.Col})
	}
	for i, g := range group {
		if g == none {
			group[i] = len(members)
			members = append(members, []int{i})
		}
	}
	return members, group
}

// eliminationOrder lists the groups in an order that keeps the factors sparse.
func eliminationOrder(positions []Entry, members [][]int, group []int) []int {
	graph := make([][]int, len(members))
	weight := make([]int, len(members))
	for _, p := range positions {
		a := group[p.Row]
		b := group[p.Col]
		if a != b {
			graph[a] = append(graph[a], b)
			graph[b] = append(graph[b], a)
		}
	}
	for g := range graph {
		slices.Sort(graph[g])
		graph[g] = slices.Compact(graph[g])
		weight[g] = len(members[g])
	}
	return minimumDegree(graph, weight)
}

// A tree is the assembly tree while it grows, with a node for each group.
type tree struct {
	rank     []int   // each unknown's place in the order of elimination
	own      [][]int // the unknowns that a node eliminates
	rest     [][]int // the later unknowns that they are coupled with
	children [][]int
	roots    []int
}

// analyse plans the fronts, children before parents.
func analyse(n int, positions, pairs []Entry) []frontPlan {
	members, group := groups(n, pairs)
	order := eliminationOrder(positions, members, group)
	t := tree{
		rank:     make([]int, n),
		own:      members,
		rest:     make([][]int, len(members)),
		children: make([][]int, len(members)),
	}
	next := 0
	for _, g := range order {
		for _, i := range members[g] {
			t.rank[i] = next
			next++
		}
	}
	for _, p := range positions {
		first, second := t.sorted(p)
		t.rest[group[first]] = append(t.rest[group[first]], second)
	}
	taken := slices.Repeat([]int{none}, n)
	for _, g := range order {
		t.grow(g, taken)
		if len(t.rest[g]) == 0 {
			t.roots = append(t.roots, g)
		} else {
			parent := group[t.rest[g][0]]
			t.children[parent] = append(t.children[parent], g)
		}
	}
	var plans []frontPlan
	for _, root := range t.roots {
		plans = t.appendPlans(plans, root)
	}
	t.place(plans, positions)
	return plans
}

// sorted returns an entry's two unknowns in order of elimination.
func (t *tree) sorted(e Entry) (first, second int) {
	if t.rank[e.Row] <= t.rank[e.Col] {
		return e.Row, e.Col
	}
	return e.Col, e.Row
}

// grow adds the fill from g's children. A child whose front holds all of g's is merged with it into a supernode.
func (t *tree) grow(g int, taken []int) {
	for _, i := range t.own[g] {
		taken[i] = g
	}
	var rest []int
	take := func(unknowns []int) {
		for _, i := range unknowns {
			if taken[i] != g {
				taken[i] = g
				rest = append(rest, i)
			}
		}
	}
	for _, child := range t.children[g] {
		take(t.rest[child])
	}
	take(t.rest[g])
	slices.SortFunc(rest, func(a, b int) int { return cmp.Compare(t.rank[a], t.rank[b]) })
	t.rest[g] = rest
	for k, child := range t.children[g] {
		if len(t.rest[child]) == len(t.own[g])+len(rest) {
			t.own[g] = append(t.own[child], t.own[g]...)
			t.children[g] = slices.Concat(t.children[child], t.children[g][:k], t.children[g][k+1:])
			t.rest[child] = nil
			break
		}
	}
}

func (t *tree) appendPlans(plans []frontPlan, g int) []frontPlan {
	for _, child := range t.children[g] {
		plans = t.appendPlans(plans, child)
	}
	return append(plans, frontPlan{
		unknowns: slices.Concat(t.own[g], t.rest[g]),
		own:      len(t.own[g]),
		children: len(t.children[g]),
	})
}

// place gives each entry to the front that eliminates the earlier of its unknowns.
func (t *tree) place(plans []frontPlan, positions []Entry) {
	home := make([]int, len(t.rank))
	local := make([]int32, len(t.rank))
	for f, p := range plans {
		for _, i := range p.unknowns[:p.own] {
			home[i] = f
		}
	}
	for k, p := range positions {
		first, second := t.sorted(p)
		entries := &plans[home[first]].entries
		*entries = append(*entries, placement{int32(k), int32(first), int32(second)})
	}
	for _, p := range plans {
		for k, i := range p.unknowns {
			local[i] = int32(k)
		}
		for k, e := range p.entries {
			p.entries[k].row = local[e.row]
			p.entries[k].col = local[e.col]
		}
	}
}
