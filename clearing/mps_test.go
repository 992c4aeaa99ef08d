package clearing

import (
	"errors"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/testing/pgtest"
)

func firstProblem(t *testing.T, m *market.Market) (problem []byte) {
	t.Helper()
	m.Intervals = m.Intervals[:1]
	if err := WriteMPS(t.Context(), m, func(_ market.Interval, file []byte) error {
		problem = file
		return nil
	}); err != nil {
		t.Fatal(err)
	}
	return problem
}

// clp returns COIN-OR Clp's solution of a problem: a line of status, then every row and column with its multiplier.
func clp(t *testing.T, problem []byte) string {
	t.Helper()
	if _, err := exec.LookPath("clp"); err != nil {
		pgtest.Missing(t, "the solver clp")
	}
	in := filepath.Join(t.TempDir(), "problem.mps")
	out := filepath.Join(t.TempDir(), "solution")
	if err := os.WriteFile(in, problem, 0o600); err != nil {
		t.Fatal(err)
	}
	log, err := exec.CommandContext(
		t.Context(), "clp", in, "-primalsimplex", "-printingOptions", "all", "-solution", out,
	).CombinedOutput()
	solution, unread := os.ReadFile(out)
	if err := errors.Join(err, unread); err != nil {
		t.Fatalf("%v\n%s", err, log)
	}
	return string(solution)
}

func numberAfter(t *testing.T, pattern, text string) float64 {
	t.Helper()
	match := regexp.MustCompile(pattern + `\s+(\S+)`).FindStringSubmatch(text)
	if match == nil {
		t.Fatalf("no %s in:\n%s", pattern, text)
	}
	return parse(t, match[1])
}

func TestAnotherSolverFindsTheSameCost(t *testing.T) {
	forEachVariant(t, func(t *testing.T, m *market.Market) {
		want := float(mustClear(t, m)[0].Summary.Cost)
		expectNear(
			t, "Clp's cost", numberAfter(t, `Optimal - objective value`, clp(t, firstProblem(t, m))), want,
			1e-3+1e-7*math.Abs(want),
		)
	}, onDC...)
}

func TestAnotherSolverFindsTheSamePrices(t *testing.T) {
	for _, path := range []string{"../examples/cases/wu-2", "../examples/cases/pham-losses", ridge} {
		m := mustRead(t, path)
		r := mustClear(t, m)[0]
		solution := clp(t, firstProblem(t, m))
		for _, b := range m.Buses[:3] {
			expectNear(
				t, path+": Clp's price at "+b.Name, numberAfter(t, `balance:`+b.Name+`\s+\S+`, solution),
				float(energyPrice(r, b.Name).Price), 1e-3,
			)
		}
	}
}

func TestAnInfeasibleProblemIsWrittenToo(t *testing.T) {
	m := tables{"bids": plain + "L,energy,150", "branches": "k,1,2,0.1,30"}.read(t)
	if status, _, _ := strings.Cut(clp(t, firstProblem(t, m)), "\n"); !strings.Contains(
		strings.ToLower(status), "infeasible",
	) {
		t.Errorf("Clp says %s", status)
	}
}

func TestUsersNamesStayOneWordInAProblem(t *testing.T) {
	m := tables{"bids": plain + "L,energy,50"}.read(t)
	long := "A " + strings.Repeat("é", 200)
	m.Resources[0].Name = long + "1"
	m.Bids[0].Resource = long + "1"
	m.Resources[1].Name = long + "2"
	m.Bids[1].Resource = long + "2"
	expectNear(t, "Clp's cost", numberAfter(t, `Optimal - objective value`, clp(t, firstProblem(t, m))), 1000, 0)
}

func TestWhatAnMPSFileCannotHoldIsRefused(t *testing.T) {
	for want, given := range map[string]tables{
		"takes the design cooptimized and the model dc": {"market": "model,ac"},
		"costs.csv, row 2, column power":                {"costs": "resource,power,cost | A,3,1"},
	} {
		err := WriteMPS(t.Context(), given.read(t), nil)
		if _, ok := errors.AsType[market.Faults](err); !ok || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want faults with %q", err, want)
		}
	}
}
