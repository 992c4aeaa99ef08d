package bench

import (
	"math"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"testing"

	"github.com/gridledger/gridledger/internal/testing/markettest"
)

// BenchmarkClear times a day as a whole process, beside Clp's solve time alone on the same problems.
func BenchmarkClear(b *testing.B) {
	gridledger := build(b)
	for _, network := range []string{"2869_pegase", "10000_goc"} {
		b.Run(network, func(b *testing.B) {
			day := markettest.SyntheticDay(b, network)
			out := b.TempDir()
			ours := medianOfThree(func() process { return gridledger.run(b, "clear", day, "--out", out) })
			ours.report(b)
			costs := column(b, readFile(b, out, "summary.csv"), "cost")
			checkCosts(
				b,
				"HiGHS",
				costs,
				column(b, readFile(b, markettest.Shared(b, "data/bench/day-"+network), "summary.csv"), "cost"),
			)

			if _, err := exec.LookPath("clp"); err != nil {
				b.Log("install coinor-clp to compare with it")
				return
			}
			gridledger.run(b, "clear", day, "--out", out, "--mps")
			theirCosts, seconds := hotStartedClp(b, filepath.Join(out, "mps"))
			checkCosts(b, "Clp", costs, theirCosts)
			b.ReportMetric(seconds, "clp-s")
			b.ReportMetric(ours.seconds/seconds, "x-clp")
		})
	}
}

// BenchmarkAC times one hour on the AC network, as a whole process.
func BenchmarkAC(b *testing.B) {
	gridledger := build(b)
	for _, network := range []string{"118_ieee", "1354_pegase", "1888_rte", "2000_goc", "6468_rte", "10000_goc"} {
		b.Run(network, func(b *testing.B) {
			file := markettest.Shared(b, "data/pglib/pglib_opf_case"+network+".m")
			out := b.TempDir()
			medianOfThree(
				func() process { return gridledger.run(b, "clear", file, "--model=ac", "--out", out) },
			).report(b)
		})
	}
}

var clpVerdict = regexp.MustCompile(`Optimal objective (\S+) - \d+ iterations time ([\d.]+)`)

// hotStartedClp solves each hour from the basis of the one before, and adds up the times that Clp itself reports.
func hotStartedClp(b *testing.B, dir string) (costs []string, seconds float64) {
	problems, err := filepath.Glob(filepath.Join(dir, "*.mps"))
	must(b, err)
	basis := filepath.Join(dir, "basis")
	args := []string{"-import", problems[0], "-dualsimplex", "-basisOut", basis, "-presolve", "off"}
	for _, problem := range problems[1:] {
		args = append(args, "-import", problem, "-basisIn", basis, "-dualsimplex", "-basisOut", basis)
	}
	output := measure(b, exec.CommandContext(b.Context(), "clp", args...)).output
	for _, verdict := range clpVerdict.FindAllStringSubmatch(output, -1) {
		costs = append(costs, verdict[1])
		seconds += number(b, verdict[2])
	}
	return costs, seconds
}

func checkCosts(b *testing.B, solver string, ours, theirs []string) {
	if len(ours) != len(theirs) {
		b.Fatalf("%s solved %d hours of %d", solver, len(theirs), len(ours))
	}
	for hour := range ours {
		// Clp prints ten digits.
		if got, want := number(b, ours[hour]), number(b, theirs[hour]); math.Abs(got-want) > 1e-8*math.Abs(want) {
			b.Errorf("hour %d costs %f, but %f by %s", hour, got, want, solver)
		}
	}
}

func number(b *testing.B, text string) float64 {
	value, err := strconv.ParseFloat(text, 64)
	must(b, err)
	return value
}
