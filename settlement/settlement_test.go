package settlement_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/settlement"
)

// tables are a market's files. In them, @ stands for the date and a T, and rows are parted by spaces or lines.
type tables map[string]string

const day = market.Day("2026-07-15")

// read makes a market from tables. Unless they say otherwise it has a generator G at bus a, and loads L and M at b.
func (given tables) read() (*market.Market, error) {
	const resources = "resource,participant,kind,bus\nG,Gen,generator,a\nL,City,load,b\nM,Town,load,b\n"
	files := fstest.MapFS{"resources.csv": {Data: []byte(resources)}}
	for name, text := range given {
		text = strings.Join(strings.Fields(strings.ReplaceAll(text, "@", string(day)+"T")), "\n")
		files[name+".csv"] = &fstest.MapFile{Data: []byte(text + "\n")}
	}
	return market.ReadFS(files)
}

func (given tables) settle(t *testing.T) *settlement.Settlement {
	t.Helper()
	m, err := given.read()
	if err != nil {
		t.Fatal(err)
	}
	s, err := settlement.Settle(m, day)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

// describe writes the lines of some charges, or of all, as an analyst would read them.
func describe(s *settlement.Settlement, charges ...settlement.Charge) []string {
	var texts []string
	add := func(when string, lines []settlement.Line) {
		for _, l := range lines {
			if len(charges) > 0 && !slices.Contains(charges, l.Charge) {
				continue
			}
			text := fmt.Sprintf("%s %s %s %s %s", when, l.Participant, l.Resource, l.Charge, l.Security)
			if !l.Quantity.IsZero() {
				text += fmt.Sprintf(" %s x %s", l.Quantity, l.Price)
			}
			text += " = " + l.Amount.String()
			if l.Estimated {
				text += " estimated"
			}
			texts = append(texts, strings.Join(strings.Fields(text), " "))
		}
	}
	add("", s.Lines)
	for _, iv := range s.Intervals {
		add(fmt.Sprintf("%s %s", iv.Stage, iv.Start.Format("15:04")), iv.Lines)
	}
	return texts
}

func expect(t *testing.T, got []string, want ...string) {
	t.Helper()
	if !slices.Equal(got, want) {
		t.Errorf("got:\n  %s\nwant:\n  %s", strings.Join(got, "\n  "), strings.Join(want, "\n  "))
	}
}

func expectWarning(t *testing.T, s *settlement.Settlement, part string) {
	t.Helper()
	if len(s.Warnings) != 1 || !strings.Contains(s.Warnings[0], part) {
		t.Errorf("warnings are %q, want one with %q", s.Warnings, part)
	}
}

const (
	prices      = "stage,start,minutes,location,product,price,energy,loss,congestion "
	awards      = "stage,start,minutes,resource,product,mw "
	meters      = "start,minutes,resource,mwh "
	procurement = "stage,start,minutes,region,product,mw,price "
	ownBooks    = "setting,value scope,participant"
)
