package explain

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/testing/bookstest"
	"github.com/gridledger/gridledger/ledger"
)

func ask(t *testing.T, books *ledger.Books, text string, view View) (*Answer, error) {
	t.Helper()
	target, err := Parse(text)
	bookstest.Must(t, err)
	return Explain(t.Context(), books, target, view)
}

func written(t *testing.T, a *Answer) string {
	t.Helper()
	var text strings.Builder
	bookstest.Must(t, a.WriteText(&text, Target.String))
	return text.String()
}

// requireSaid checks an answer's text, whatever its spacing.
func requireSaid(t *testing.T, books *ledger.Books, target string, view View, wanted ...string) {
	t.Helper()
	answer, err := ask(t, books, target, view)
	bookstest.Must(t, err)
	text := written(t, answer)
	for _, want := range wanted {
		if !strings.Contains(strings.Join(strings.Fields(text), " "), want) {
			t.Fatalf("%s does not say %q:\n%s", target, want, text)
		}
	}
}

func links(a *Answer) (targets []Target) {
	for _, link := range a.Next {
		targets = append(targets, link.Target)
	}
	for _, s := range a.Steps {
		targets = append(targets, s.Targets...)
	}
	return slices.DeleteFunc(targets, func(t Target) bool { return t == Target{} })
}

// crawl follows links from the list of invoices, up to so many from each answer, and returns the text of each target.
func crawl(t *testing.T, books *ledger.Books, view View, breadth int) map[string]string {
	t.Helper()
	seen := map[string]string{}
	for queue := []Target{Invoices()}; len(queue) > 0; queue = queue[1:] {
		target := queue[0].String()
		if seen[target] != "" {
			continue
		}
		answer, err := ask(t, books, target, view)
		if err != nil {
			t.Fatalf("a link to %s gave: %v", target, err)
		}
		var encoded strings.Builder
		bookstest.Must(t, answer.WriteJSON(&encoded))
		if !json.Valid([]byte(encoded.String())) {
			t.Errorf("%s as JSON is:\n%s", target, &encoded)
		}
		onward := links(answer)
		if strings.Contains(target, "charge/") {
			onward = onward[:min(len(onward), breadth)]
		}
		seen[target] = written(t, answer)
		queue = append(queue, onward...)
	}
	return seen
}

var untraced = regexp.MustCompile(`cannot be traced|no stored limit|No offer is marginal|%!|run gridledger verify`)

func TestEveryLinkLeadsToAnAnswer(t *testing.T) {
	t.Parallel()
	for _, name := range []string{
		"wu-2", "wu-tie-3", "wu-nomogram", "wu-regions", "pham-losses", "sarkar-losses", "chicco", "chicco-sequential",
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			books := bookstest.Settled(t, bookstest.Example(t, "cases/"+name)).Closed().Books()
			for target, text := range crawl(t, books, View{}, 2) {
				if untraced.MatchString(strings.Join(strings.Fields(text), " ")) {
					t.Errorf("%s:\n%s", target, text)
				}
			}
		})
	}
}

func TestEveryChargeIsExplained(t *testing.T) {
	t.Parallel()
	unseen := maps.Clone(chargeMeanings)
	for _, name := range []string{"books-corners", "wu-tie-1", "wu-1", "books-25-hours"} {
		m := bookstest.Example(t, "cases/"+name)
		m.Adjustments = []market.Adjustment{
			{
				Reference:   "D-7",
				Day:         m.Results[0].Day(),
				Participant: "City",
				Amount:      decimal.NewFromInt(5),
				Reason:      "a dispute",
			},
		}
		books := bookstest.Settled(t, m).Closed().Books()
		var firsts []ledger.Line
		for l, err := range books.Lines(t.Context(), ledger.Filter{}) {
			bookstest.Must(t, err)
			if unseen[l.Charge] != "" {
				delete(unseen, l.Charge)
				firsts = append(firsts, l)
			}
		}
		for _, l := range firsts {
			amount := strings.TrimPrefix(new(explainer{books: books}).money(l.Amount.Abs()), "USD")
			for _, view := range []View{{}, {Participant: l.Participant}} {
				requireSaid(t, books, lineTarget(l).String(), view, chargeRules[l.Charge][:20], amount)
			}
		}
	}
	if len(unseen) > 0 {
		t.Errorf("no line had the charges %v", slices.Collect(maps.Keys(unseen)))
	}
}

// The numbers are those of Wu's Table II.
func TestTheFirstLinksLeadFromAnInvoiceToAnOffer(t *testing.T) {
	t.Parallel()
	books := bookstest.Settled(t, bookstest.Example(t, "cases/wu-2")).Books()
	target := Invoices()
	for _, want := range [][]string{
		{"City 2026-07-15 7,050.00"},
		{"City owes USD 7,050.00."},
		{"City owes USD 6,750.00, in 1 line."},
		{
			"MW × price × hours = 150 × 45 × 1 = 6,750", "awards L3 DA",
			"energy + loss + congestion = 45 + 0 + 0 = 45", "G3 Cedar 3 energy 45 1 45",
		},
		{"G3 is a generator of Cedar at 3", "energy 100 45 70 partly cleared", "Its energy is marginal"},
	} {
		requireSaid(t, books, target.String(), View{}, want...)
		answer, _ := ask(t, books, target.String(), View{})
		target = answer.Next[0].Target
	}
	at := books.Settled(ledger.Period{})[0]
	intervals, err := books.Totals(t.Context(), at)
	bookstest.Must(t, err)
	iv := intervals[0].Interval
	requireSaid(t, books, Price(iv, "1", market.Energy).String(), View{},
		"45 + 0 − 30 = 15", "forward 50 45 -0.666667 -30")
	requireSaid(t, books, Constraint(iv, "1-3").String(), View{},
		"forward 50 45 2,250.00", "G2 Birch 2 energy 30 -3 -90", "G3 Cedar 3 energy 45 3 135")
	requireSaid(t, books, Offer(iv, "G1").String(), View{}, "opportunity cost of 5")
}

func TestALineShowsTheVersionsThatChangedIt(t *testing.T) {
	t.Parallel()
	l := bookstest.Settled(t, bookstest.Example(t, "cases/wu-2"))
	m := bookstest.Uncleared(t, "cases/wu-2")
	offer := slices.IndexFunc(m.Bids, func(b market.Bid) bool { return b.Resource == "G3" })
	m.Bids[offer].Price.Decimal = decimal.NewFromInt(46)
	l.Settle(bookstest.Cleared(t, m), "a mistyped offer")
	books := l.Books()
	requireSaid(t, books, "charge/2026-07-15/City/energy", View{},
		"City owes USD 6,900.00, in 1 line.", "2 a mistyped offer 2 150.00")
	// An old line is explained by the inputs of its own version.
	requireSaid(t, books, "line/1/City/1", View{},
		"150 × 45 × 1", "The one that stands is of version 2.", "takes back version 1",
		"energy 45 1 45 offer/2026-07-15v1/DA/")
	requireSaid(t, books, "line/2/City/1", View{},
		"City is owed USD 6,750.00", "The line that this one takes back: line/1/City/1")
}

func TestWhatIsNotThereIsUnknown(t *testing.T) {
	t.Parallel()
	books := bookstest.Settled(t, bookstest.Example(t, "cases/books-25-hours")).Books()
	for target, want := range map[string]string{
		"invoice/9":                          "there is no invoice 9",
		"line/7/nobody/1":                    `no participant "nobody"`,
		"price/1999-01-01/DA/01:00/b":        "has not been settled",
		"price/2026-11-01v2/DA/05:00/b":      "not in that version",
		"price/2026-11-01/DA/01:00/b":        "has the time 01:00 twice: write it with its offset",
		"price/2026-11-01/DA/05:07/b":        "no DA interval of 2026-11-01 starts at 05:07",
		"price/2026-11-01/DA/05:00/nowhere":  `no price of energy at "nowhere"`,
		"constraint/2026-11-01/DA/05:00/tie": `no limit "tie" was binding`,
		"offer/2026-11-01/DA/05:00/nothing":  `no resource "nothing"`,
	} {
		_, err := ask(t, books, target, View{})
		if !errors.Is(err, ErrUnknown) || !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%s gave %v, want %q", target, err, want)
		}
	}
}

func TestALineIsExplainedWithoutReadingTheOthers(t *testing.T) {
	t.Parallel()
	l := bookstest.Settled(t, bookstest.Example(t, "riverbend"))
	const target = "line/1/Hillside/200"
	before, err := ask(t, l.Books(), target, View{})
	bookstest.Must(t, err)
	l.Alter("UPDATE lines SET quantity = 'unreadable' WHERE participant <> 'Hillside' OR line <> 200")
	after, err := ask(t, l.Books(), target, View{})
	bookstest.Must(t, err)
	if written(t, after) != written(t, before) {
		t.Errorf("it was\n%s\nand is\n%s", written(t, before), written(t, after))
	}
}

func TestOnAPublicTestSystemAnInvoiceLeadsToTheConstraintAndTheOffer(t *testing.T) {
	t.Parallel()
	m := bookstest.Shared(t, "cases/rts-day")
	m.Intervals = slices.DeleteFunc(m.Intervals, func(iv market.Interval) bool { return iv.Stage != market.DayAhead })
	m.Meters = nil
	books := bookstest.Settled(t, bookstest.Cleared(t, m)).Books()
	target := Invoices()
	for _, link := range []string{
		"The largest of", "The largest charge", "the most congestion", "The constraint with", "The marginal offer",
	} {
		answer, err := Explain(t.Context(), books, target, View{})
		bookstest.Must(t, err)
		i := slices.IndexFunc(answer.Next, func(l Link) bool { return strings.Contains(l.Text, link) })
		if i < 0 {
			t.Fatalf("no link says %q:\n%s", link, written(t, answer))
		}
		target = answer.Next[i].Target
	}
	requireSaid(t, books, target.String(), View{}, "partly cleared", "Its energy is marginal")
}

func TestAnInvoiceLeadsToTheLinesThatItBills(t *testing.T) {
	t.Parallel()
	l := bookstest.Settled(t, bookstest.Example(t, "cases/wu-2"))
	key, err := ledger.NewKey(filepath.Join(t.TempDir(), "key"))
	bookstest.Must(t, err)
	_, err = l.Issue(t.Context(), ledger.Period{First: "2026-07-01", Last: "2026-07-31"}, key, "clerk")
	bookstest.Must(t, err)
	m := bookstest.Uncleared(t, "cases/wu-2")
	offer := slices.IndexFunc(m.Bids, func(b market.Bid) bool { return b.Resource == "G3" })
	m.Bids[offer].Price.Decimal = decimal.NewFromInt(46)
	l.Settle(bookstest.Cleared(t, m), "a mistyped offer")
	requireSaid(t, l.Books(), "draft/2026-07/City", View{}, "150.00 charge/2026-07-15v2/City/energy")
	requireSaid(t, l.Books(), "charge/2026-07-15v2/City/energy", View{},
		"City owes USD 150.00, in 2 lines.", "line/2/City/1")

	_, err = l.Void(t.Context(), "2026-07-15", ledger.Note{By: "clerk", Reason: "the wrong day"})
	bookstest.Must(t, err)
	books := l.Books()
	requireSaid(t, books, "invoice/4", View{}, "6,750.00 charge/2026-07-15v1/City/energy")
	requireSaid(t, books, "charge/2026-07-15v1/City/energy", View{},
		"City owes USD 6,750.00, in 1 line.", "The largest line: line/1/City/1")
	requireSaid(t, books, "charge/2026-07-15v3/City/energy", View{}, "City is owed USD 6,900.00, in 1 line.")
	requireSaid(t, books, "charge/2026-07-15/City/energy", View{},
		"Nothing stands", "-6,900.00 charge/2026-07-15v3/City/energy")
	crawl(t, books, View{Participant: "City"}, 9)
	for target, want := range map[string]string{
		"charge/2026-07-15v4/City/energy": "no version 4",
		"price/2026-07-15/DA/10:00/1":     "was voided",
	} {
		_, err := ask(t, books, target, View{})
		if !errors.Is(err, ErrUnknown) || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gave %v, want %q", target, err, want)
		}
	}
}
