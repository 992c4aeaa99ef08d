package web

import (
	"log"
	"maps"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/gridledger/gridledger/internal/app/token"
	"github.com/gridledger/gridledger/internal/testing/bookstest"
	"github.com/gridledger/gridledger/ledger"
)

func TestWhichRivalsTheTotalsGiveAway(t *testing.T) {
	group := func(firms, regions string) loadGroup {
		return loadGroup{regions: strings.Fields("system " + regions), firms: strings.Fields(firms)}
	}
	for name, test := range map[string]struct {
		loads  []loadGroup
		pooled string
		want   string // the rivals whose load A can work out
	}{
		"one firm":            {[]loadGroup{group("A", "")}, "system", ""},
		"two firms":           {[]loadGroup{group("A B", "")}, "system", "B"},
		"two firms, no pool":  {[]loadGroup{group("A B", "")}, "", ""},
		"three firms":         {[]loadGroup{group("A B C", "")}, "system", ""},
		"no load of its own":  {[]loadGroup{group("B", "")}, "system", ""},
		"two in a region":     {[]loadGroup{group("A B", "n"), group("C D", "")}, "n system", "B"},
		"an unpooled region":  {[]loadGroup{group("A B", "n"), group("C D", "")}, "system", ""},
		"another's region":    {[]loadGroup{group("B", "n"), group("A C", "")}, "n system", ""},
		"one outside":         {[]loadGroup{group("A B C", "n"), group("D", "")}, "n system", "D"},
		"a rival's two loads": {[]loadGroup{group("B", "n"), group("A B", "")}, "system", "B"},
		"one outside both regions": {
			[]loadGroup{group("A B C", "n"), group("A D E", "s"), group("F", "")}, "n s system", "F",
		},
		"one in the overlap": {
			[]loadGroup{group("B C", "n"), group("D E", "s"), group("A F", "n s")}, "n s system", "F",
		},
		"an overlap that hides it": {
			[]loadGroup{group("B C", "n"), group("D E", "s"), group("A F", "n s")}, "n s", "",
		},
	} {
		found := exposuresOfInterval(test.loads, strings.Fields(test.pooled), "DA")
		if got := strings.Join(slices.Sorted(maps.Keys(found.warnings("A"))), " "); got != test.want {
			t.Errorf("%s: A can work out the load of %q, want %q", name, got, test.want)
		}
	}
}

// Harbor and Hillside alone serve the coast, and Ironworks is the only load outside it.
func TestLoadWarningsOfTheExample(t *testing.T) {
	t.Parallel()
	books, err := julyLedger(t).Read(t.Context(), ledger.AsOf{})
	must(t, err)
	for participant, rivals := range map[string][]string{
		"Harbor":    {"Hillside" + hostileMarkup, "Ironworks"},
		"Ironworks": nil,
		"Millbrook": nil,
	} {
		period := ledger.Period{First: "2026-07-17", Last: "2026-07-31"}
		warnings, err := LoadWarnings(t.Context(), books, period, participant)
		must(t, err)
		if !slices.EqualFunc(warnings, rivals, strings.Contains) {
			t.Errorf("%s: the warnings are %q, want one for each of %q", participant, warnings, rivals)
		}
	}
}

func TestTheOperatorIsWarnedOnceOfNewTokensAndNewRuns(t *testing.T) {
	t.Parallel()
	l := bookstest.Settled(t, riverbend(t, "2026-07-15"))
	nobody, _, harbor := newClientWithTokens(t, l.Ledger)
	var logged strings.Builder
	nobody.console.log = log.New(&logged, "", 0)
	expectWarnings := func(want int, phrase string) {
		t.Helper()
		nobody.withToken(harbor).expect("/reports", http.StatusOK)
		if got := logged.String(); strings.Count(got, "\n") != want || !strings.Contains(got, phrase) {
			t.Errorf("want %d warnings, with %q:\n%s", want, phrase, got)
		}
		logged.Reset()
	}
	expectWarnings(2, "Harbor can work out the load of another firm, Ironworks")
	_, err := nobody.console.auth.tokens.Add("works", token.Participant, "Ironworks")
	must(t, err)
	expectWarnings(0, "")

	// Harbor takes over Hillside's load, which leaves Ironworks with one rival.
	l.Settle(riverbend(t, "2026-07-15", "hillside-load,Hillside", "hillside-load,Harbor"), "a merger")
	expectWarnings(1, "Ironworks can work out the load of another firm, Harbor")

	books := l.Closed().Books()
	found, err := exposuresOfRun(t.Context(), books, books.Runs(ledger.Period{})[2])
	must(t, err)
	if len(found) != 2 || !strings.Contains(found[exposure{"Ironworks", "Harbor"}], "July 2026") {
		t.Errorf("the close exposes %v", found)
	}
}
