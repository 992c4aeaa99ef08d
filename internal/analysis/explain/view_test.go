package explain

import (
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/testing/bookstest"
)

// othersNames matches the name of any participant, resource or right that is not one participant's own.
func othersNames(m *market.Market, participant string) *regexp.Regexp {
	var names []string
	for _, r := range m.Resources {
		if r.Participant != participant {
			names = append(names, regexp.QuoteMeta(r.Name), regexp.QuoteMeta(r.Participant))
		}
	}
	for _, f := range m.FTRs {
		if f.Holder != participant {
			names = append(names, regexp.QuoteMeta(f.Name), regexp.QuoteMeta(f.Holder))
		}
	}
	// These names are ordinary words too.
	names = slices.DeleteFunc(names, func(name string) bool { return name == "A" || name == "Energy" })
	return regexp.MustCompile(`\b(` + strings.Join(names, "|") + `)\b`)
}

// disguise changes all that is private to the others and was not settled on: their bids, their limits, the network and
// the certificate.
func disguise(m *market.Market, participant string) *market.Market {
	own := map[string]bool{}
	more := decimal.NewFromInt(7)
	for i := range m.Resources {
		r := &m.Resources[i]
		own[r.Name] = r.Participant == participant
		if !own[r.Name] {
			r.MaxMW.Decimal = r.MaxMW.Decimal.Add(more)
		}
	}
	for i := range m.Bids {
		if b := &m.Bids[i]; !own[b.Resource] {
			b.MW = b.MW.Add(more)
			b.Price.Decimal = b.Price.Decimal.Add(more)
		}
	}
	for i := range m.Branches {
		m.Branches[i].X *= float64(i + 2)
	}
	for _, r := range m.Results {
		for i := range r.Certificate {
			if e := &r.Certificate[i]; e.Kind != "design" && e.Kind != "model" {
				e.Value += 7
			}
		}
	}
	return m
}

// warning matches all that a participant learns from the others' data: that the certificate refutes the prices.
var warning = regexp.MustCompile(`\nWarning\n  (The prices and awards of [^\n]* are refuted by their certificate|` +
	`Prices and awards are refuted by their certificate in \d+ of \d+ intervals?, first in\s+\w+\s+\S+\s+[\d:]+)\.\n`)

func TestAParticipantsViewOwesNothingToTheOthersData(t *testing.T) {
	t.Parallel()
	for _, name := range []string{"wu-2", "wu-tie-1", "wu-nomogram", "sarkar-lossless", "chicco", "books-corners"} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			m := bookstest.Example(t, "cases/"+name)
			books := bookstest.Settled(t, m).Closed().Books()
			participants, err := books.Participants(t.Context())
			bookstest.Must(t, err)
			for _, participant := range participants[:min(len(participants), 3)] {
				view := View{Participant: participant, All: true}
				seen := crawl(t, books, view, 2)
				others := othersNames(m, participant)
				disguised := bookstest.Settled(t, disguise(bookstest.Example(t, "cases/"+name), participant)).
					Closed().
					Books()
				for target, text := range crawl(t, disguised, view, 2) {
					leaked := others.FindString(text)
					if leaked != "" || warning.ReplaceAllString(text, "") != seen[target] {
						t.Errorf("%s sees %q in %s, or the others' data makes it differ:\n%s\n%s",
							participant, leaked, target, text, seen[target])
					}
				}
			}
		})
	}
}

func TestAParticipantIsRefusedTheOthersTargets(t *testing.T) {
	t.Parallel()
	m := bookstest.Example(t, "cases/wu-2")
	books := bookstest.Settled(t, m).Closed().Books()
	view := View{Participant: "Birch"}
	others := othersNames(m, "Birch")
	targets := slices.Collect(maps.Keys(crawl(t, books, View{}, 10)))
	for _, target := range targets {
		if strings.HasPrefix(target, "offer/") {
			targets = append(targets, regexp.MustCompile(`^offer(.*/)`).ReplaceAllString(target, "price${1}resource:"))
		}
	}
	refused := 0
	for _, target := range targets {
		name := others.FindString(target)
		if name == "" {
			continue
		}
		refused++
		_, theirs := ask(t, books, target, view)
		_, nobodys := ask(t, books, strings.ReplaceAll(target, name, name+"x"), view)
		said, hint, _ := strings.Cut(fmt.Sprint(theirs), ";")
		readAlike := strings.HasPrefix(strings.ReplaceAll(fmt.Sprint(nobodys), name+"x", name), said)
		if !errors.Is(theirs, ErrUnknown) || others.MatchString(hint) || !readAlike {
			t.Errorf("%s gave %v, but what does not exist gives %v", target, theirs, nobodys)
		}
	}
	if refused < 10 {
		t.Errorf("only %d targets were the others'", refused)
	}
}

func TestAParticipantSeesAPoolsTotalAndItsShareAlone(t *testing.T) {
	t.Parallel()
	books := bookstest.Settled(t, bookstest.Example(t, "cases/pham-losses")).Books()
	pools := 0
	for target, text := range crawl(t, books, View{}, 2) {
		if !strings.HasPrefix(target, "line/") || !strings.Contains(text, "loss_surplus") {
			continue
		}
		pools++
		answer, err := ask(t, books, target, View{Participant: strings.Split(target, "/")[2]})
		bookstest.Must(t, err)
		own := written(t, answer)
		if !strings.Contains(text, "generators and imports") || strings.Contains(own, "generators") ||
			!strings.Contains(own, "It comes to") {
			t.Errorf("the auditor sees\n%s\nand the participant\n%s", text, own)
		}
	}
	if pools == 0 {
		t.Error("no loss surplus was shared")
	}
}
