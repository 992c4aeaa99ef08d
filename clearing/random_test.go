package clearing

import (
	"bytes"
	"errors"
	"flag"
	"fmt"
	"math"
	"os"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/internal/model"
	"github.com/gridledger/gridledger/clearing/internal/solver/simplex"
	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/testing/markettest"
)

// thorough is set in CI, which can afford larger samples of the same properties.
var thorough = os.Getenv("GRIDLEDGER_TEST_ALL") != ""

var seeds = flag.Uint64(
	"seeds", map[bool]uint64{false: 16, true: 40}[thorough], "the number of random markets in each property test",
)

func forEachSeed(t *testing.T, test func(t *testing.T, seed uint64)) {
	for seed := range *seeds {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) { test(t, seed) })
	}
}

// matchColdStarts clears each interval alone, and then all of them forwards and backwards from each other's bases.
func matchColdStarts(t *testing.T, m *market.Market) {
	t.Helper()
	ix := model.NewIndex(m)
	warm := newOptimiser(model.NewIndex(m))
	cold := map[market.Interval]*market.Result{}
	for _, iv := range m.Intervals {
		if r, err := newOptimiser(ix).clear(t.Context(), iv); err == nil {
			cold[iv] = &r
		} else if !errors.Is(err, simplex.ErrInfeasible) {
			t.Fatal(err)
		}
	}
	backwards := slices.Clone(m.Intervals)
	slices.Reverse(backwards)
	for _, iv := range slices.Concat(m.Intervals, backwards) {
		r, err := warm.clear(t.Context(), iv)
		switch {
		case cold[iv] == nil && errors.Is(err, simplex.ErrInfeasible):
		case err != nil || cold[iv] == nil:
			t.Fatalf("%s: a warm start gives the error %v, which a cold one does not", iv, err)
		default:
			matchResult(t, r, *cold[iv])
		}
	}
}

// matchResult demands the same bits, in the certificate too.
func matchResult(t *testing.T, got, want market.Result) {
	t.Helper()
	for i, e := range got.Certificate[:min(len(got.Certificate), len(want.Certificate))] {
		if e != want.Certificate[i] {
			t.Fatalf("%s: the certificate has %v, want %v", got.Interval, e, want.Certificate[i])
		}
	}
	if !reflect.DeepEqual(got, want) {
		t.Fatalf("%s: got %v, want %v", got.Interval, got, want)
	}
}

func withoutBackstops(m *market.Market) *market.Market {
	m.Bids = slices.DeleteFunc(m.Bids, func(b market.Bid) bool {
		return strings.HasPrefix(b.Resource, markettest.Backstop)
	})
	return m
}

func TestWarmStartsChangeNothing(t *testing.T) {
	forEachSeed(t, func(t *testing.T, seed uint64) {
		m := markettest.Read(t, markettest.Tables(seed))
		matchColdStarts(t, m)
		matchColdStarts(t, withoutBackstops(m)) // where prices are unbounded, and some intervals infeasible
	})
}

func TestWarmStartsChangeNothingOnRTS(t *testing.T) {
	m := mustRead(t, markettest.Shared(t, "cases/rts-day"))
	if !thorough { // the day-ahead hours, and real time around the peak
		m.Intervals = slices.DeleteFunc(m.Intervals, func(iv market.Interval) bool {
			return iv.Stage != market.DayAhead && iv.Start.Hour() != 18
		})
	}
	matchColdStarts(t, m)
}

func TestRowOrderAndCoresChangeNoByte(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	written := func(t *testing.T, m *market.Market, cores int) (all []byte) {
		runtime.GOMAXPROCS(cores)
		m.Results = mustClear(t, m)
		for _, table := range m.Tables() {
			all = append(all, table...)
		}
		return all
	}
	forEachSeed(t, func(t *testing.T, seed uint64) {
		tables := markettest.Tables(seed)
		if !bytes.Equal(
			written(t, markettest.Read(t, tables), 1),
			written(t, markettest.Read(t, markettest.Shuffled(tables, seed)), 3),
		) {
			t.Error("the results differ")
		}
	})
}

func TestEveryInfeasibleIntervalIsExplained(t *testing.T) {
	explained := 0
	forEachSeed(t, func(t *testing.T, seed uint64) {
		_, err := Clear(t.Context(), withoutBackstops(markettest.Read(t, markettest.Tables(seed))), Options{})
		if err == nil {
			return
		}
		e, ok := errors.AsType[*InfeasibleError](err)
		explained++
		if !ok || strings.Contains(err.Error(), "failed") || !strings.HasSuffix(e.Limits[0], "MW short") {
			t.Fatal(err)
		}
	})
	if explained == 0 {
		t.Error("no market was infeasible")
	}
}

func TestExtremeSizesClear(t *testing.T) {
	for name, c := range map[string]struct {
		seeds  []uint64
		change func(*market.Market)
	}{
		"blocks that stand for no limit": {[]uint64{31, 87, 109}, func(m *market.Market) {
			for i := range m.Bids {
				if strings.HasPrefix(m.Bids[i].Resource, markettest.Backstop) {
					m.Bids[i].MW = decimal.New(999_999_999, 0)
				}
			}
		}},
		"prices in a small currency": {[]uint64{145, 187, 216}, func(m *market.Market) {
			for i := range m.Bids {
				m.Bids[i].Price.Decimal = m.Bids[i].Price.Decimal.Shift(5)
			}
		}},
		"reactances far apart": {[]uint64{130, 214, 226}, func(m *market.Market) {
			for i := range m.Branches {
				m.Branches[i].X *= math.Pow10(-i % 6)
				m.Branches[i].ShiftDeg = 0
			}
		}},
	} {
		for _, seed := range c.seeds {
			t.Run(fmt.Sprint(name, " ", seed), func(t *testing.T) {
				m := markettest.Read(t, markettest.Tables(seed))
				c.change(m)
				mustClear(t, m)
				matchColdStarts(t, m)
			})
		}
	}
}
