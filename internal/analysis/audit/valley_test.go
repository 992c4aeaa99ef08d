package audit

import (
	"maps"
	"strings"
	"testing"
	"testing/fstest"
	"time"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/testing/bookstest"
	"github.com/gridledger/gridledger/internal/testing/markettest"
	"github.com/gridledger/gridledger/ledger"
)

type tables = map[string]string

const (
	oneHour    = "stage,start,minutes\nDA,2026-07-15T14:00Z,60"
	bothStages = oneHour + "\nRT,2026-07-15T14:00Z,60"
	threeHours = oneHour + "\nDA,2026-07-15T15:00Z,60\nDA,2026-07-15T16:00Z,60"
	valleyBids = "resource,product,mw,price\nhydro,energy,200,20\ngas,energy,150,50\ngas,spin,40,4\nhomes,energy,163,"
	rightsHead = "ftr,holder,source,sink,mw,hours\n"
)

// valley clears a market with cheap hydro behind a full line of 100 MW. The prices are 20 at hill and 50 at town.
func valley(t *testing.T, changes tables) *market.Market {
	t.Helper()
	all := tables{
		"intervals": oneHour,
		"buses":     "bus\nhill\ntown",
		"branches":  "branch,from,to,x,r,limit_mw\nlink,hill,town,0.1,0.02,100",
		"resources": "resource,participant,kind,bus,max_mw\n" +
			"hydro,Alder,generator,hill,200\ngas,Birch,generator,town,150\nhomes,Cedar,load,town,",
		"bids":         valleyBids,
		"requirements": "region,product,mw\nsystem,spin,20",
	}
	maps.Copy(all, changes)
	files := fstest.MapFS{}
	for name, text := range all {
		files[name+".csv"] = &fstest.MapFile{Data: []byte(text + "\n")}
	}
	return bookstest.Cleared(t, markettest.Read(t, files))
}

func auditOf(t *testing.T, m *market.Market) *Report {
	t.Helper()
	return audited(t, bookstest.Settled(t, m))
}

func requireSummary(t *testing.T, c Check, want string) {
	t.Helper()
	if !strings.Contains(c.Summary, want) {
		t.Errorf("%s says %q, want %q", c.Name, c.Summary, want)
	}
}

func sumOfNotes(c Check, stage market.Stage) decimal.Decimal {
	var sum decimal.Decimal
	for _, n := range c.Notes {
		if n.Interval.Stage == stage {
			sum = sum.Add(n.Amount.Decimal)
		}
	}
	return sum
}

func TestTheHeadlineSaysWhatWasNotChecked(t *testing.T) {
	t.Parallel()
	m := valley(t, tables{"intervals": threeHours, "market": "setting,value\nreserves,sequential"})
	if report := auditOf(t, m); report.Headline() != "No findings." || report.Unchecked() != "" {
		t.Errorf("with no rights, and no cascade to check: %s", report.Headline())
	}
	m.Results[1].Certificate = nil
	want := "The audit is incomplete: prices were not checked in 1 of 3 intervals. No findings in what was checked."
	if got := auditOf(t, m).Headline(); got != want {
		t.Errorf("got %q, want %q", got, want)
	}
	if Merge(ledger.Period{}).Unchecked() == "" {
		t.Error("an audit of nothing is complete")
	}
}

func TestResultsMustBeOfTheMarketsIntervals(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		plant func(*market.Market)
		want  string
	}{
		"stretched": {
			func(m *market.Market) { m.Results[2].Length = 5 * time.Hour },
			"as 300 minutes long, but the market lists 60",
		},
		"first dropped": {func(m *market.Market) { m.Results = m.Results[1:] }, "it has no result"},
		"last dropped":  {func(m *market.Market) { m.Results = m.Results[:2] }, "it has no result"},
		"one added":     {func(m *market.Market) { m.Intervals = m.Intervals[:2] }, "does not list this interval"},
		"to another day": {
			func(m *market.Market) { m.Results[2].Start = m.Results[2].Start.AddDate(0, 0, 1) },
			"does not list",
		},
		"of another stage": {func(m *market.Market) { m.Results[2].Stage = market.HourAhead }, "does not list"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			m := valley(t, tables{"intervals": threeHours})
			c.plant(m)
			requireNote(t, auditOf(t, m).Checks[marketCheck], Finding, c.want)
		})
	}
}

func TestAStageStillToComeOrNoListOfIntervalsIsNoFault(t *testing.T) {
	t.Parallel()
	m := valley(t, tables{"intervals": bothStages})
	m.Results = m.Results[:1]
	requireNote(t, auditOf(t, m).Checks[marketCheck], Information, "has not been settled yet")
	m.Intervals = nil
	m.Results[0].Certificate = nil
	if report := auditOf(t, m); report.Failed() {
		t.Errorf("the findings are in %v", having(report, Finding))
	}
}

func TestResultsMustBeOfTheMarketsModelAndDesign(t *testing.T) {
	t.Parallel()
	mismatches := func(m *market.Market) []Mismatch {
		day := &Day{Market: m}
		return (&Interval{Result: &m.Results[0], Market: m, day: day}).Mismatches()
	}
	for _, model := range bookstest.Models {
		for _, design := range bookstest.Designs {
			changes := tables{"market": "setting,value\nmodel," + string(model) + "\nreserves," + string(design)}
			if design == market.Contingency {
				changes["requirements"] = "region,product,mw"
				changes["contingencies"] = "contingency,resource,generation_share\nslip,hydro,0.1"
			}
			m := valley(t, changes)
			for _, m.Model = range bookstest.Models {
				for _, m.Design = range bookstest.Designs {
					if got := mismatches(m); (got == nil) != (m.Model == model && m.Design == design) {
						t.Errorf("results of %s, %s in a market of %s, %s: %v", model, design, m.Model, m.Design, got)
					}
				}
			}
		}
	}
	m := valley(t, nil)
	m.Model = market.DCLosses
	requireNote(t, auditOf(t, m).Checks[marketCheck], Finding, "cleared on the model dc, but the market's is dc-losses")
	m.Branches[0].R = 0
	if got := mismatches(m); got != nil {
		t.Errorf("with no resistance the two models are one, but: %v", got)
	}
}

func TestAReadingFarBeyondTheRangeIsAFinding(t *testing.T) {
	t.Parallel()
	for reading, want := range map[string]string{
		"60,gas,165": "",
		"60,gas,-2":  "",

		// The load has no max_mw, and an award of 163 MW. The amount is (163,000 − 50 × 163) × 50.
		"60,homes,900":    "",
		"60,homes,163000": "homes 7742500.00: its meter reading of 163000 MWh",

		// The amount is (1,500 − 150) × 50.
		"60,gas,1500": "gas 67500.00: its meter reading of 1500 MWh in 60 minutes is 1500 MW",

		"60,gas,-100":                            "gas -5000.00: its meter reading of -100 MWh",
		"15,gas,100\n2026-07-15T14:15Z,45,gas,0": "gas 3125.00: its meter reading of 100 MWh in 15 minutes is 400 MW",
	} {
		meters := "start,minutes,resource,mwh\n2026-07-15T14:00Z," + reading
		m := valley(t, tables{"intervals": bothStages, "meters": meters})
		got := notes(auditOf(t, m).Checks[limitsCheck], Finding)
		if !strings.HasPrefix(got, want) || (got == "") != (want == "") {
			t.Errorf("%s gives %q, want %q", reading, got, want)
		}
	}
}

func TestAwardsWithoutACertificateAreHeldToTheLimits(t *testing.T) {
	t.Parallel()
	m := valley(t, nil)
	m.Results[0].Certificate = nil
	limit := decimal.NewNullDecimal(number("80"))
	m.Availability = []market.Availability{
		{Resource: "gas", Limits: market.Limits{MinMW: limit}},
		{Resource: "hydro", Limits: market.Limits{MaxMW: limit}},
	}
	want := "gas: it is awarded 63 MW, below its min_mw of 80\nhydro: it is awarded 100 MW, above its max_mw of 80"
	requireNote(t, auditOf(t, m).Checks[limitsCheck], Finding, want)
}

func TestAdjustmentsAreListedGross(t *testing.T) {
	t.Parallel()
	const head = "reference,day,participant,amount,reason\nK-7,2026-07-15,Alder,-1000,goodwill"
	l := bookstest.Settled(t, valley(t, tables{"adjustments": head + "\nK-8,2026-07-15,Alder,1000,a fee"}))
	c := audited(t, l).Checks[interventionsCheck]
	requireNote(t, c, Information, "Alder -1000.00: version 1 posted the adjustment K-7: goodwill")
	requireNote(t, c, Information, "Alder 1000.00: version 1 posted the adjustment K-8: a fee")
	requireSummary(t, c, "Adjustments credit USD 1,000.00. Adjustments charge USD 1,000.00.")

	l.Settle(valley(t, tables{"adjustments": head + "\nK-8,2026-07-15,Alder,400,a fee"}), "a lower fee")
	c = audited(t, l).Checks[interventionsCheck]
	requireNote(t, c, Information, "Alder -1000.00: version 2 took back the adjustment K-8")
	requireSummary(t, c, "Adjustments charge USD 400.00.")
	if sum := sumOfNotes(c, ""); !sum.Equal(number("-600")) {
		t.Errorf("the notes add up to %s", sum)
	}
}

func TestDroppingTheCertificateIsListed(t *testing.T) {
	t.Parallel()
	m := valley(t, nil)
	l := bookstest.Settled(t, m)
	m.Results[0].Certificate = nil
	l.Settle(m, "")
	requireNote(t, audited(t, l).Checks[interventionsCheck], Information, "version 2 left out the certificate")
}

func TestChangesBetweenVersionsAreListed(t *testing.T) {
	t.Parallel()
	dearer := tables{"bids": strings.Replace(valleyBids, "150,50", "150,80", 1)}
	for want, changes := range map[string]tables{
		"gas: version 2 changed its energy bid from 150 MW at 50 to 150 MW at 80: late data\n": dearer,
		"hydro: version 2 changed its available max_mw from none to 90: late data\n": {
			"availability": "resource,max_mw\nhydro,90",
		},
		"link: version 2 changed its limit_mw from 100 to 90: late data\n": {
			"branches": "branch,from,to,x,r,limit_mw\nlink,hill,town,0.1,0.02,90",
		},
		"": {"intervals": bothStages, "ratings": "stage,branch,limit_mw\nRT,link,60"},
	} {
		l := bookstest.Settled(t, valley(t, nil))
		l.Settle(valley(t, changes), "late data")
		report := audited(t, l)
		if got := notes(report.Checks[interventionsCheck], Information); got != want || report.Failed() {
			t.Errorf("got %q, want %q; findings in %v", got, want, having(report, Finding))
		}
	}

	l := bookstest.Settled(t, valley(t, nil))
	_, err := l.Void(t.Context(), "2026-07-15", ledger.Note{Reason: "wrong files"})
	bookstest.Must(t, err)
	l.Settle(valley(t, dearer), "again")
	want := "day: version 2 voided it: wrong files\ngas: version 3 changed its energy bid"
	requireNote(t, audited(t, l).Checks[interventionsCheck], Information, want)
}

func TestInfeasibleRightsAreListedOnAQuietDay(t *testing.T) {
	t.Parallel()
	const overload = "link: the rights are not feasible: they put 90 MW on this limit of 80 MW\n"
	for _, c := range []struct{ rights, ratings, want string }{
		{"R,Cedar,hill,town,90,all", "RT,,link,80", ""},
		{"R,Cedar,hill,town,90,all", "DA,2026-07-15T15:00Z,link,80", overload},
		{"R,Cedar,hill,town,90,all\nW,Cedar,hill,town,400,weekend_peak", "DA,,link,80", overload},
	} {
		report := auditOf(t, valley(t, tables{
			"intervals": threeHours,
			"bids":      strings.Replace(valleyBids, "163", "30", 1),
			"ftrs":      rightsHead + c.rights,
			"ratings":   "stage,start,branch,limit_mw\n" + c.ratings,
		}))
		if got := notes(report.Checks[rightsCheck], Information); got != c.want || report.Failed() {
			t.Errorf("%v gives %q; findings in %v", c, got, having(report, Finding))
		}
	}
}

func TestAShortfallIsListedOnce(t *testing.T) {
	t.Parallel()
	report := auditOf(t, valley(t, tables{
		"intervals": bothStages,
		"ftrs":      rightsHead + "R,Cedar,hill,town,120,all",
		"ratings":   "stage,branch,limit_mw\nRT,link,60",
	}))
	requireSummary(t, report.Checks[rightsCheck], "The funds fell short of the targets by USD 600.00.") // 20 MW × 30
	requireSummary(t, report.Checks[congestionCheck], "The later stages' revenue is USD -1,200.00.")    // 40 MW × 30
	shortfall := sumOfNotes(report.Checks[rightsCheck], market.DayAhead)
	revenue := sumOfNotes(report.Checks[congestionCheck], market.RealTime)
	if !shortfall.Equal(number("600")) || !revenue.Equal(number("-1200")) {
		t.Errorf("the notes add up to %s and %s", shortfall, revenue)
	}
}

// requireNotesAddUp sets the notes on rights and on the later stages' congestion against the ledger's totals.
func requireNotesAddUp(t *testing.T, report *Report, books *ledger.Books) {
	t.Helper()
	intervals, err := books.Intervals(t.Context(), ledger.Period{})
	bookstest.Must(t, err)
	var shortfall, revenue decimal.Decimal
	for _, iv := range intervals {
		shortfall = shortfall.Add(iv.FTRTarget).Sub(iv.FTRPaid)
		if iv.Stage == market.RealTime {
			revenue = revenue.Add(iv.CongestionRevenue)
		}
	}
	if sum := sumOfNotes(report.Checks[rightsCheck], market.DayAhead); !sum.Equal(shortfall) {
		t.Errorf("the notes on rights add up to %s, but the shortfall is %s", sum, shortfall)
	}
	if sum := sumOfNotes(report.Checks[congestionCheck], market.RealTime); !sum.Equal(revenue) {
		t.Errorf("the notes on real time add up to %s, but its revenue is %s", sum, revenue)
	}
}
