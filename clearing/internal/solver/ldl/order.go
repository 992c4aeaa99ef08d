package ldl

import (
	"math"
	"slices"
)

// A quotientGraph is the quotient graph of a matrix part way through elimination, a
// form that never outgrows the original: an eliminated node stays as an
// element, which stands for the clique of its members.
type quotientGraph struct {
	weight   []int   // the unknowns that a node stands for; 0 once it has left the graph
	nodes    [][]int // a node's neighbours, or an element's members
	elements [][]int // the elements that a node is in
	size     []int   // the weight of an element's members; 0 once it is absorbed
	twins    [][]int // the nodes that were merged into a node
	left     int     // the weight still to be eliminated

	queue degreeQueue

	// Scratch, valid where stamped with the current clock.
	clock                 int
	member, seen, outside []int
}

// minimumDegree returns an order of elimination that keeps fill small, by the
// approximate minimum degree of Amestoy, Davis and Duff. It consumes the graph.
func minimumDegree(graph [][]int, weight []int) []int {
	n := len(graph)
	q := &quotientGraph{
		weight: slices.Clone(weight), nodes: graph,
		elements: make([][]int, n), size: make([]int, n), twins: make([][]int, n),
		member: make([]int, n), seen: make([]int, n), outside: make([]int, n),
	}
	dense := q.setAsideDense()
	q.queue = newDegreeQueue(n, q.left)
	for i := n - 1; i >= 0; i-- {
		if q.weight[i] > 0 {
			q.queue.push(i, q.weigh(q.nodes[i]))
		}
	}
	order := make([]int, 0, n)
	for q.left > 0 {
		pivot := q.queue.pop()
		order = q.appendWithTwins(order, pivot)
		q.eliminate(pivot)
	}
	return append(order, dense...)
}

// setAsideDense removes the nodes with very many neighbours. They would come
// last anyway, and updating them at every step would take quadratic time.
func (q *quotientGraph) setAsideDense() (dense []int) {
	most := max(40, int(4*math.Sqrt(float64(len(q.nodes)))))
	for i, neighbours := range q.nodes {
		if len(neighbours) > most {
			dense = append(dense, i)
			q.weight[i] = 0
		}
		q.left += q.weight[i]
	}
	return dense
}

func (q *quotientGraph) weigh(nodes []int) (total int) {
	for _, i := range nodes {
		total += q.weight[i]
	}
	return total
}

func (q *quotientGraph) appendWithTwins(order []int, node int) []int {
	order = append(order, node)
	for _, twin := range q.twins[node] {
		order = q.appendWithTwins(order, twin)
	}
	return order
}

// eliminate turns the pivot into an element and brings its members up to date.
func (q *quotientGraph) eliminate(pivot int) {
	q.left -= q.weight[pivot]
	q.weight[pivot] = 0
	members := q.gather(pivot)
	q.measureOverlaps(members)
	keys := make([]twinKey, len(members))
	for k, i := range members {
		keys[k] = q.prune(i, pivot)
	}
	q.mergeTwins(keys)
	q.nodes[pivot] = members
	q.elements[pivot] = nil
	q.size[pivot] = q.weigh(members)
	for _, key := range keys {
		if i := key.node; q.weight[i] > 0 {
			beyond := min(key.beyond, q.queue.degree[i])
			q.queue.push(i, min(beyond+q.size[pivot], q.left)-q.weight[i])
		}
	}
}

// gather returns the pivot's neighbours, and absorbs the elements that it was in.
func (q *quotientGraph) gather(pivot int) (members []int) {
	q.clock++
	take := func(nodes []int) {
		for _, i := range nodes {
			if q.weight[i] > 0 && q.member[i] != q.clock {
				q.member[i] = q.clock
				q.queue.remove(i)
				members = append(members, i)
			}
		}
	}
	take(q.nodes[pivot])
	for _, e := range q.elements[pivot] {
		take(q.nodes[e])
		q.nodes[e] = nil
		q.size[e] = 0
	}
	return members
}

// measureOverlaps finds how much of each neighbouring element lies outside the new one.
func (q *quotientGraph) measureOverlaps(members []int) {
	for _, i := range members {
		for _, e := range q.elements[i] {
			if q.seen[e] != q.clock {
				q.seen[e] = q.clock
				q.outside[e] = q.size[e]
			}
			q.outside[e] -= q.weight[i]
		}
	}
}

// A twinKey sums up a node's neighbourhood beyond the newest element.
type twinKey struct{ node, hash, beyond int }

// prune drops the links of node i that the new element makes redundant.
func (q *quotientGraph) prune(i, pivot int) twinKey {
	key := twinKey{node: i}
	q.elements[i] = slices.DeleteFunc(q.elements[i], func(e int) bool { return q.outside[e] <= 0 })
	for _, e := range q.elements[i] {
		key.hash += e
		key.beyond += q.outside[e]
	}
	q.elements[i] = append(q.elements[i], pivot)
	q.nodes[i] = slices.DeleteFunc(q.nodes[i], func(j int) bool { return q.weight[j] == 0 || q.member[j] == q.clock })
	for _, j := range q.nodes[i] {
		key.hash += j
		key.beyond += q.weight[j]
	}
	return key
}

// mergeTwins makes one supervariable of the nodes with the same neighbours. Both of a
// node's lists keep a fixed order, so equal sets are equal slices.
func (q *quotientGraph) mergeTwins(keys []twinKey) {
	slices.SortStableFunc(keys, func(a, b twinKey) int { return a.hash - b.hash })
	for k, key := range keys {
		i := key.node
		for _, other := range keys[k+1:] {
			if other.hash != key.hash || q.weight[i] == 0 {
				break
			}
			j := other.node
			if q.weight[j] > 0 && slices.Equal(q.elements[i], q.elements[j]) && slices.Equal(q.nodes[i], q.nodes[j]) {
				q.weight[i] += q.weight[j]
				q.weight[j] = 0
				q.twins[i] = append(q.twins[i], j)
			}
		}
	}
}

// A degreeQueue holds nodes in one doubly linked list for each degree.
type degreeQueue struct {
	degree, head, next, previous []int
	least                        int
}

func newDegreeQueue(nodes, maxDegree int) degreeQueue {
	return degreeQueue{
		degree: make([]int, nodes), next: make([]int, nodes), previous: make([]int, nodes),
		head: slices.Repeat([]int{none}, maxDegree+1),
	}
}

func (q *degreeQueue) push(i, degree int) {
	first := q.head[degree]
	q.degree[i] = degree
	q.next[i] = first
	q.previous[i] = none
	q.head[degree] = i
	if first != none {
		q.previous[first] = i
	}
	q.least = min(q.least, degree)
}

func (q *degreeQueue) remove(i int) {
	before := q.previous[i]
	after := q.next[i]
	if before == none {
		q.head[q.degree[i]] = after
	} else {
		q.next[before] = after
	}
	if after != none {
		q.previous[after] = before
	}
}

func (q *degreeQueue) pop() int {
	for q.head[q.least] == none {
		q.least++
	}
	i := q.head[q.least]
	q.remove(i)
	return i
}
