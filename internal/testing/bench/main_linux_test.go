package bench

import (
	"bytes"
	"cmp"
	"encoding/csv"
	"flag"
	"os"
	"os/exec"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/gridledger/gridledger/internal/testing/markettest"
	"github.com/gridledger/gridledger/internal/testing/pgtest"
)

var keep = flag.String(
	"keep",
	"",
	"keep the generated markets and the month's ledger in this `folder`, for the next run",
)

func TestMain(m *testing.M) { os.Exit(pgtest.Main(m)) }

func must(b *testing.B, err error) {
	b.Helper()
	if err != nil {
		b.Fatal(err)
	}
}

// A program is a built gridledger.
type program string

func build(b *testing.B) program {
	b.Helper()
	path := filepath.Join(b.TempDir(), "gridledger")
	measure(b, exec.CommandContext(b.Context(), "go", "build", "-o", path, "../../../cmd/gridledger"))
	return program(path)
}

func (p program) command(b *testing.B, args ...string) *exec.Cmd {
	return exec.CommandContext(b.Context(), string(p), args...)
}

func (p program) run(b *testing.B, args ...string) process {
	b.Helper()
	return measure(b, p.command(b, args...))
}

// A process is what one whole process took, and what it printed.
type process struct {
	seconds, cpuSeconds, peakMB float64
	output                      string
}

func measure(b *testing.B, cmd *exec.Cmd) process {
	b.Helper()
	var stdout, stderr bytes.Buffer
	cmd.Stdout = &stdout
	cmd.Stderr = &stderr
	forgetOwnPeak(b)
	began := time.Now()
	if err := cmd.Run(); err != nil {
		b.Fatalf("%s: %v\n%s", cmd, err, &stderr)
	}
	state := cmd.ProcessState
	return process{
		seconds: time.Since(began).Seconds(), cpuSeconds: (state.UserTime() + state.SystemTime()).Seconds(),
		peakMB: float64(state.SysUsage().(*syscall.Rusage).Maxrss) * 1024 / 1e6, output: stdout.String(),
	}
}

// forgetOwnPeak resets this process's peak memory, from which Linux starts to count a child's.
func forgetOwnPeak(b *testing.B) {
	debug.FreeOSMemory()
	must(b, os.WriteFile("/proc/self/clear_refs", []byte("5"), 0))
}

func medianOfThree(run func() process) process {
	runs := []process{run(), run(), run()}
	slices.SortFunc(runs, func(a, b process) int { return cmp.Compare(a.seconds, b.seconds) })
	return runs[1]
}

// report gives a process's figures in place of the benchmark's own time, which includes its setting up.
func (p process) report(b *testing.B) {
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(p.seconds, "s")
	b.ReportMetric(p.cpuSeconds, "cpu-s")
	b.ReportMetric(p.peakMB, "MB")
}

func workFolder(b *testing.B) string {
	if *keep == "" {
		return b.TempDir()
	}
	return *keep
}

// The sizes of a day of books. The full one has 3.7 million rows.
var sizes = map[string][]string{"full": nil, "tenth": {"--resources=1000", "--participants=100", "--ftrs=2000"}}

const booksDay = "2026-07-15"

// books returns a generated day of cleared results.
func books(b *testing.B, work, size string) string {
	b.Helper()
	dir := filepath.Join(work, size)
	if _, err := os.Stat(filepath.Join(dir, "meters.csv")); err != nil { // it is written last
		markettest.Generate(b, append([]string{"books", dir}, sizes[size]...)...)
	}
	return dir
}

// redate writes a market that has the books' day on each of the days given.
func redate(b *testing.B, from, to string, days ...string) {
	b.Helper()
	files, err := os.ReadDir(from)
	must(b, err)
	must(b, os.MkdirAll(to, 0o777))
	for _, file := range files {
		text := readFile(b, from, file.Name())
		if header, rows, _ := strings.Cut(text, "\n"); strings.Contains(rows, booksDay) {
			text = header + "\n"
			for _, day := range days {
				text += strings.ReplaceAll(rows, booksDay, day)
			}
		}
		must(b, os.WriteFile(filepath.Join(to, file.Name()), []byte(text), 0o666))
	}
}

// nthDay counts from 1 July. Up to the end of October, every day has the books' own offset.
func nthDay(n int) string { return time.Date(2026, 7, n, 0, 0, 0, 0, time.UTC).Format(time.DateOnly) }

func readFile(b *testing.B, path ...string) string {
	b.Helper()
	data, err := os.ReadFile(filepath.Join(path...))
	must(b, err)
	return string(data)
}

// column returns the cells under a heading of a CSV table.
func column(b *testing.B, table, heading string) (cells []string) {
	b.Helper()
	rows, err := csv.NewReader(strings.NewReader(table)).ReadAll()
	must(b, err)
	at := slices.Index(rows[0], heading)
	for _, row := range rows[1:] {
		cells = append(cells, row[at])
	}
	return cells
}
