package reconcile

import (
	"strings"
	"testing"

	"github.com/gridledger/gridledger/clearing/market"
)

func TestRowsNeverAgreeByNetting(t *testing.T) {
	const (
		daily = "day,charge,amount\n"
		timed = "day,start,charge,amount\n"
	)
	realTime := Options{Stage: market.RealTime}
	books := settledBooks(t)
	for name, test := range map[string]struct {
		statement string
		options   Options
		finding   Finding
		warning   string
	}{
		"our own lines, unlabelled": {
			statement: daily + "@,energy,50\n@,energy,40",
			options:   realTime,
			finding:   Agrees,
		},
		"by resource, unlabelled": {
			statement: daily + "@,energy,390\n@,energy,-80",
			finding:   Agrees,
		},
		"with a row of zero": {
			statement: daily + "@,energy,310\n@,energy,0",
			finding:   Agrees,
		},
		"finer than our lines": {
			statement: timed + "@,13:00,energy,15\n@,13:15,energy,25\n@,13:30,energy,20\n@,13:45,energy,30",
			options:   realTime,
			finding:   Agrees,
		},
		"in parts that we lack": {
			statement: daily + "@,energy,30\n@,energy,30\n@,energy,30",
			options:   realTime,
			finding:   Agrees,
			warning:   "rows 2, 3, 4: nothing tells",
		},
		"errors that cancel": {
			statement: daily + "@,energy,60\n@,energy,30",
			options:   realTime,
			finding:   OnlyInSum,
			warning:   "rows 2, 3: these agree with our books only in sum",
		},
		"offsetting duplicates": {
			statement: daily + "@,energy,90\n@,energy,500\n@,energy,-500",
			options:   realTime,
			finding:   OnlyInSum,
			warning:   "only in sum",
		},
		"offsetting, and not ours": {
			statement: daily + "@,energy,90\n@,adjustment,5\n@,adjustment,-5",
			options:   realTime,
			finding:   OnlyInSum,
			warning:   "rows 3, 4",
		},
		"a blank that hides errors": {
			statement: timed + "@,13:00,energy,10\n@,13:30,energy,70\n@,,energy,10",
			options:   realTime,
			finding:   OnlyInSum,
			warning:   "only in sum",
		},
		"a zero that hides a swap": {
			statement: timed + "@,13:00,energy,50\n@,13:30,energy,40\n@,,energy,0",
			options:   realTime,
			finding:   Differs,
		},
		"told apart by another name": {
			statement: "day,node,charge,amount\n@,a,energy,20\n@,b,energy,30\n@,c,energy,40",
			options:   realTime,
			finding:   OnlyInSum,
			warning:   `"node" is not read`,
		},
	} {
		r := must(inputs{statement: test.statement, options: test.options}.compare(t, books))
		finding := Agrees
		if differences := r.Differences(); len(differences) > 0 {
			finding = differences[0].Finding
		}
		warnings := strings.Join(r.Warnings, "\n")
		warnsAsWanted := strings.Contains(warnings, test.warning) && (warnings == "") == (test.warning == "")
		if finding != test.finding || !warnsAsWanted {
			t.Errorf("%s: got %q and %q, want %q and %q", name, finding, warnings, test.finding, test.warning)
		}
	}
}

func TestRowsThatAreLeftOutAreNamed(t *testing.T) {
	r := must(inputs{
		statement: "day,stage,charge,amount\n@,DA,energy,220\n" +
			"@,RT,energy,7777\n2026-07-16,RT,energy,-7777\n" +
			"@,DA,FEE,5\n@,DA,FEE,-5",
		charges: "code,charge\nFEE,ignore",
		options: Options{Stage: market.DayAhead},
	}.compare(t, settledBooks(t)))
	const want = "2 rows for the stage RT (rows 3, 4), with charges of USD 7,777.00 and credits of USD 7,777.00"
	summary := strings.Join(r.Summary(), "\n")
	namesOmitted := strings.Contains(summary, "Not compared: "+want)
	namesIgnored := strings.Contains(summary, "Ignored codes come to USD 0.00")
	if !namesOmitted || !namesIgnored {
		t.Errorf("the summary is\n%s", summary)
	}
	if len(r.Warnings) != 1 || !strings.Contains(r.Warnings[0], want) {
		t.Errorf("the warnings are %q", r.Warnings)
	}
}

func TestAnHourThatIsNotReadIsRefused(t *testing.T) {
	hourly := inputs{statement: "day,Hour Ending,charge,amount\n@,14,energy,610\n@,15,energy,-300"}
	_, err := hourly.compare(t, settledBooks(t))
	if err == nil || !strings.Contains(err.Error(), "column Hour Ending") {
		t.Errorf("got %v", err)
	}
}
