package sft

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/gridledger/gridledger/clearing/internal/model"
	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/testing/markettest"
)

// check tests some rights on a triangle of equal branches, each limited to
// 50 MW. Two thirds of a transfer take the direct branch, and all of it the other way if that is lost.
func check(t *testing.T, ftrs, contingencies string) RightsPeriod {
	t.Helper()
	tables := map[string]string{
		"market":    "setting,value\nname,Test\n",
		"intervals": "stage,start,minutes\nDA,2026-07-15T14:00:00Z,60\n",
		"buses":     "bus\n1\n2\n3\n",
		"branches":  "branch,from,to,x,limit_mw\na,1,2,0.1,50\nb,2,3,0.1,50\nc,1,3,0.1,50\n",
		"resources": "resource,participant,kind,bus\nG,P,generator,1\n",
		"bids":      "resource,product,mw,price\nG,energy,10,20\n",
		"ftrs":      "ftr,holder,source,sink,mw,type,security\n" + ftrs,
	}
	if contingencies != "" {
		tables["contingencies"] = "contingency,branch\n" + contingencies
	}
	files := fstest.MapFS{}
	for name, text := range tables {
		files[name+".csv"] = &fstest.MapFile{Data: []byte(text)}
	}
	periods, err := Check(t.Context(), model.NewIndex(markettest.Read(t, files)))
	if err != nil || len(periods) != 1 {
		t.Fatalf("got %v, %v; want one period", periods, err)
	}
	return periods[0]
}

func TestFeasibleShareAndOverloads(t *testing.T) {
	const forward = "F,P,1,3,150,obligation,\n"
	for name, c := range map[string]struct{ ftrs, contingencies, want string }{
		"within the limits":         {"F,P,1,3,75,obligation,\n", "", "1"},
		"twice the limit":           {forward, "", "0.5 c=100"},
		"an obligation counterflow": {forward + "B,P,3,1,75,obligation,\n", "", "1"},
		"no option counterflow":     {forward + "B,P,3,1,75,option,\n", "", "0.5 c=100"},
		"after a contingency":       {"F,P,1,2,62.5,obligation,\n", "k,a\n", "0.8 b=62.5 c=62.5"},
		"cut to its security":       {"F,P,1,2,62.5,obligation,0.8\n", "k,a\n", "1"},
		"across islands":            {"F,P,1,2,10,obligation,\n", "k,a\nk,c\n", "0 island:1=10"},
	} {
		p := check(t, c.ftrs, c.contingencies)
		slices.SortFunc(p.Overloads, func(a, b Overload) int { return strings.Compare(a.Constraint, b.Constraint) })
		got := p.Share.String()
		for _, o := range p.Overloads {
			got += fmt.Sprintf(" %s=%s", o.Constraint, o.FlowMW)
		}
		if got != c.want {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
}

func TestSeasonsStartWhereverARightBeginsOrEnds(t *testing.T) {
	got := seasonStarts([]market.FTR{
		{FirstDay: "2026-07-01", LastDay: "2026-07-31"},
		{FirstDay: "2026-08-01", LastDay: "9999-12-31"},
		{LastDay: "2026-07-14"},
	})
	if want := []market.Day{"", "2026-07-01", "2026-07-15", "2026-08-01"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}
