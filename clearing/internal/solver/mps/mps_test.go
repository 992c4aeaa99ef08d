package mps

import (
	"math"
	"strings"
	"testing"

	"github.com/gridledger/gridledger/clearing/internal/solver/sparse"
)

func TestFormatWritesEverySection(t *testing.T) {
	inf := math.Inf(1)
	got := Format(&Problem{
		Constant: 7,
		Columns: []Column{
			{Name: "x", Lower: 1, Upper: 4, Cost: 2, Square: 0.25},
			{Name: "y", Lower: -inf, Upper: inf},
		},
		Rows: []Row{
			{Name: "equal", Lower: 3, Upper: 3, Terms: []sparse.Entry{{Index: 0, Value: 1}, {Index: 0, Value: 2}}},
			{Name: "least", Lower: 0, Upper: inf, Terms: []sparse.Entry{{Index: 1, Value: -1}}},
			{Name: "most", Lower: -inf, Upper: 5, Terms: []sparse.Entry{{Index: 1, Value: 1}, {Index: 1, Value: -1}}},
		},
	})
	const want = `NAME gridledger FREE
ROWS
 N cost
 E equal
 G least
 L most
COLUMNS
 x cost 2
 x equal 3
 y cost 0
 y least -1
 constant cost 7
RHS
 RHS equal 3
 RHS most 5
BOUNDS
 LO BOUND x 1
 UP BOUND x 4
 FR BOUND y
 FX BOUND constant 1
QUADOBJ
 x x 0.5
ENDATA
`
	if string(got) != want {
		t.Errorf("got:\n%s\nwant:\n%s", got, want)
	}
}

func TestLongNamesStayDistinct(t *testing.T) {
	long := strings.Repeat("n", 200)
	first := shorten(long+"a", 1)
	second := shorten(long+"b", 2)
	if first == second || len(first) > longestName {
		t.Errorf("got %q and %q, want two names of at most %d bytes", first, second, longestName)
	}
}
