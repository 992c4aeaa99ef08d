package audit

import (
	"fmt"
	"os"
	"reflect"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/fstest"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/testing/bookstest"
	"github.com/gridledger/gridledger/internal/testing/markettest"
	"github.com/gridledger/gridledger/ledger"
)

func audited(t *testing.T, l bookstest.Ledger) *Report {
	t.Helper()
	report, err := Run(t.Context(), l.Books(), ledger.Period{}, Options{})
	bookstest.Must(t, err)
	return report
}

// notes writes a check's notes of one verdict, one to a line.
func notes(c Check, verdict Verdict) string {
	var text strings.Builder
	for _, n := range c.Notes {
		if amount := ""; n.Verdict == verdict {
			if n.Amount.Valid {
				amount = " " + n.Amount.Decimal.StringFixed(2)
			}
			fmt.Fprintf(&text, "%s%s: %s\n", n.Subject, amount, n.Text)
		}
	}
	return text.String()
}

func having(r *Report, verdict Verdict) (names []string) {
	for _, c := range r.Checks {
		if c.Verdict == verdict {
			names = append(names, c.Name)
		}
	}
	return names
}

// requireClean fails unless a market that we cleared has no finding, and lacked the data for no check.
func requireClean(t *testing.T, m *market.Market) *Report {
	t.Helper()
	l := bookstest.Settled(t, m).Closed()
	report := audited(t, l)
	requireNotesAddUp(t, report, l.Books())
	for i, c := range report.Checks {
		if found := notes(c, Finding); found != "" {
			t.Errorf("%s:\n%s", c.Name, found)
		}
		applies := i != cascadeCheck || m.Design == market.Cooptimized
		if applies && c.skipped != nil || strings.Contains(notes(c, Information), "cannot be traced") {
			t.Errorf("%s: %s\n%s", c.Name, c.Summary, notes(c, Information))
		}
	}
	return report
}

func TestWhatWeClearHasNoFinding(t *testing.T) {
	t.Parallel()
	cases, err := os.ReadDir("../../../examples/cases")
	bookstest.Must(t, err)
	for _, c := range cases {
		for _, model := range bookstest.Models {
			if name := "cases/" + c.Name(); !strings.HasPrefix(c.Name(), "books-") {
				t.Run(c.Name()+","+string(model), func(t *testing.T) {
					t.Parallel()
					m := bookstest.Uncleared(t, name)
					m.Model = model
					requireClean(t, bookstest.Cleared(t, m))
				})
			}
		}
	}
}

func TestCostCurvesHaveNoFinding(t *testing.T) {
	t.Parallel()
	for _, name := range []string{"case5_pjm__sad", "case24_ieee_rts", "case89_pegase__api"} {
		for _, model := range bookstest.Models {
			t.Run(name+","+string(model), func(t *testing.T) {
				t.Parallel()
				m := bookstest.Shared(t, "data/pglib/pglib_opf_"+name+".m")
				m.Model = model
				if strings.HasSuffix(name, "sad") && model != market.AC {
					t.Skip("its angle limits leave the DC network no solution")
				}
				requireClean(t, bookstest.Cleared(t, m))
			})
		}
	}
}

func TestRandomMarketsHaveNoFindingAndShowEveryCause(t *testing.T) {
	t.Parallel()
	var seen sync.Map
	bookstest.EachRandom(t, 6, func(t *testing.T, m *market.Market) {
		for _, n := range requireClean(t, m).Checks[congestionCheck].Notes {
			seen.Store(n.Subject, true)
		}
	})
	for _, cause := range Causes {
		if _, ok := seen.Load(string(cause.Name)); !ok && !t.Failed() {
			t.Errorf("no market had the cause %s", cause.Name)
		}
	}
}

func TestWithoutItsDataACheckIsNotChecked(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		strip func(*market.Market, *market.Result)
		want  []string
	}{
		"nothing":     {func(*market.Market, *market.Result) {}, nil},
		"certificate": {func(_ *market.Market, r *market.Result) { r.Certificate = nil }, []string{"certificate"}},
		"bids": {func(m *market.Market, _ *market.Result) {
			m.Bids = nil
			m.Intervals = nil
		}, []string{"certificate", "bids"}},
		"shadow prices": {
			func(_ *market.Market, r *market.Result) {
				r.Certificate = nil
				r.ShadowPrices = nil
			}, []string{"congestion", "certificate"},
		},
		"the state of the AC network": {
			func(m *market.Market, r *market.Result) {
				m.Model = market.AC
				r.Certificate = nil
			}, []string{"congestion", "certificate"},
		},
		"components": {func(_ *market.Market, r *market.Result) {
			for i, p := range r.Prices {
				r.Prices[i] = market.Price{Location: p.Location, Product: p.Product, Price: p.Price}
				r.Certificate = nil
			}
		}, []string{"congestion", "certificate"}},
		"the other participants": {
			func(m *market.Market, _ *market.Result) { m.Scope = market.OneParticipant },
			[]string{"pools", "rounding", "neutrality", "congestion"},
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			m := bookstest.Example(t, "cases/wu-2")
			c.strip(m, &m.Results[0])
			report := audited(t, bookstest.Settled(t, m))
			if got := having(report, NotChecked); !slices.Equal(got, c.want) || report.Failed() {
				t.Errorf("not checked: %v, want %v; findings: %v", got, c.want, having(report, Finding))
			}
		})
	}
}

func TestAPeriodWithNothingInItPassesNothing(t *testing.T) {
	t.Parallel()
	books := bookstest.Settled(t, bookstest.Example(t, "cases/wu-1")).Books()
	report, err := Run(t.Context(), books, ledger.Period{First: "1999-01-01", Last: "1999-01-31"}, Options{})
	bookstest.Must(t, err)
	if len(having(report, NotChecked)) != len(report.Checks) || report.Failed() {
		t.Errorf("passed: %v", having(report, Passed))
	}
}

func TestTheAuditIsOfTheStandingVersion(t *testing.T) {
	t.Parallel()
	wrong := bookstest.Example(t, "cases/wu-2")
	raise(wrong, "3", market.Energy, "-20")
	l := bookstest.Settled(t, wrong).Closed()
	l.Settle(bookstest.Example(t, "cases/wu-2"), "a wrong price")
	for run, want := range map[int64]bool{1: true, 2: true, 3: false, 4: false} { // the day, its close, and each again
		books, err := l.Read(t.Context(), ledger.AsOf{Run: run})
		bookstest.Must(t, err)
		report, err := Run(t.Context(), books, ledger.Period{}, Options{})
		bookstest.Must(t, err)
		if report.Failed() != want || report.Checks[balanceCheck].Verdict != Passed {
			t.Errorf("as of run %d, the findings are in %v", run, having(report, Finding))
		}
	}
}

func TestDaysMergeIntoTheirPeriod(t *testing.T) {
	t.Parallel()
	l := bookstest.Settled(t, bookstest.Example(t, "cases/books-blocks"))
	var parts []*Report
	for _, run := range l.Books().Settled(ledger.Period{}) {
		part, err := Run(t.Context(), l.Books(), ledger.Period{First: run.Day, Last: run.Day}, Options{})
		bookstest.Must(t, err)
		parts = append(parts, part)
	}
	merged := Merge(ledger.Period{}, parts...)
	whole := audited(t, l)
	if len(parts) < 2 ||
		!reflect.DeepEqual(merged, whole) {
		t.Errorf("%d days merge into\n%+v\nbut the period's audit is\n%+v", len(parts), merged, whole)
	}
}

func TestTheLargestFindingsAreKeptAndTheRestCounted(t *testing.T) {
	a := &auditor{Report: newReport(ledger.Period{}, "USD")}
	for s, i := a.begin(bidsCheck, market.Interval{}), 0; i < 2*maxNotes+5; i++ {
		s.addFinding("unit", someAmount(decimal.NewFromInt(int64(-i))), "finding %d", i)
	}
	c := Merge(ledger.Period{}, a.Report, a.Report).Checks[bidsCheck]
	if len(c.Notes) != maxNotes || c.Omitted != 3*maxNotes+10 || !strings.HasPrefix(c.Summary, "4,010 findings") {
		t.Errorf("%d notes, %d omitted: %s", len(c.Notes), c.Omitted, c.Summary)
	}
	first := c.Notes[0].Text
	last := c.Notes[maxNotes-1].Text
	if first != "finding 2004" || last != "finding 1505" {
		t.Errorf("the notes run from %s to %s", first, last)
	}
}

func TestACostCurveMayGoBelowZero(t *testing.T) {
	t.Parallel()
	for maxMW, want := range map[string]string{
		"0":  "",
		"-5": "pump 50.00: charged more than it bid for energy: held by its capacity\n",
	} {
		tables := fstest.MapFS{}
		for name, text := range map[string]string{
			"intervals": "stage,start,minutes\nDA,2026-07-15T10:00Z,60",
			"resources": "resource,participant,kind,bus,min_mw,max_mw\n" +
				"unit,P,generator,b,0,100\npump,Q,generator,b,-10," + maxMW + "\ndear,Q,generator,b,-10,0",
			"costs": "resource,power,cost\nunit,1,30\npump,1,20\ndear,1,40",
		} {
			tables[name+".csv"] = &fstest.MapFile{Data: []byte(text)}
		}
		report := requireClean(t, bookstest.Cleared(t, markettest.Read(t, tables)))
		if got := notes(report.Checks[bidsCheck], Information); got != want {
			t.Errorf("with max_mw %s the notes are %q, want %q", maxMW, got, want)
		}
	}
}
