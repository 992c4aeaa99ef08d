package markettest

import (
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"testing"
)

// Shared returns a path in the folder of outside data that lies beside the project, and skips the test if it is absent.
func Shared(tb testing.TB, path string) string {
	tb.Helper()
	_, here, _, _ := runtime.Caller(0)
	whole := filepath.Join(filepath.Dir(here), "../../../../shared", path)
	if _, err := os.Stat(whole); err != nil {
		tb.Skipf("../shared/%s is absent", path)
	}
	return whole
}

// SyntheticDay writes 24 hours of bids on a PGLib-OPF network, and returns their folder.
func SyntheticDay(tb testing.TB, network string) string {
	tb.Helper()
	dir := filepath.Join(tb.TempDir(), "day")
	Generate(tb, "day", Shared(tb, "data/pglib/pglib_opf_case"+network+".m"), dir)
	return dir
}

// Generate runs the outside script that writes large markets.
func Generate(tb testing.TB, args ...string) {
	tb.Helper()
	script := Shared(tb, "tools/make_market.py")
	if _, err := exec.LookPath("python3"); err != nil {
		tb.Skip("making the market needs python3")
	}
	if out, err := exec.CommandContext(tb.Context(), "python3", append([]string{script}, args...)...).
		CombinedOutput(); err != nil {
		tb.Fatalf("making the market: %v\n%s", err, out)
	}
}
