package iso

import (
	"path/filepath"
	"strings"
	"testing"
)

const (
	crrs = `CRR_ID,AccountHolder,HedgeType,BidType,Source,Sink,StartDate,EndDate,TimeOfUse,MW
1,XALDER,OBL,BUY,A,B,03/01/2026,03/31/2026,PeakWD,1.5
1,XALDER,OBL,BUY,A,B,03/01/2026,03/31/2026,Off-peak,1.5
2,XALDER,OPT,BUY,A,B,03/01/2026,03/31/2026,PeakWE,2
3,XALDER,OBL,SELL,A,B,03/01/2026,03/31/2026,PeakWD,1
4,XALDER,OPT,SELL,A,B,03/01/2026,03/31/2026,PeakWE,1
5,XBIRCH,OBL,BUY,A,B,03/01/2026,03/31/2026,PeakWD,9
`
	tccs = `Summary of Awards
Spring 2026
Round 1
Version #2

Start Date,End Date,POI Name,POW Name,Award Type,TCCs Awarded,MCP ($/TCC-Period Duration)
05/01/2026,10/31/2026,A,B,Bid,5,-10.5
05/01/2026,10/31/2026,A,B,Bid,5,-10.5

Report Created:,04/08/2026 01:44:21
`
)

func TestRights(t *testing.T) {
	dir := t.TempDir()
	outcome := must(ImportRights(save(t, "a.csv", crrs), dir, RightsOptions{Holder: "XALDER"}))
	want := `1 (night, 2026-03-01) XALDER A B 1.5 obligation 2026-03-01 2026-03-31 night
1 (peak, 2026-03-01) XALDER A B 1.5 obligation 2026-03-01 2026-03-31 peak
2 XALDER A B 2 option 2026-03-01 2026-03-31 weekend_peak
3 XALDER B A 1 obligation 2026-03-01 2026-03-31 peak`
	got := brief(outcome)
	if got != want || !strings.Contains(warnings(outcome), `row 6: "XALDER" sold 1 MW of an option`) {
		t.Errorf("got\n%s\n%swant\n%s", got, warnings(outcome), want)
	}

	changed := save(t, "a.csv", strings.Replace(crrs, "PeakWE,2", "PeakWE,3", 1))
	_, err := ImportRights(changed, dir, RightsOptions{})
	if err == nil || !strings.Contains(err.Error(), `the right "2" differs`) {
		t.Errorf("got %v", err)
	}
	got = brief(must(ImportRights(changed, dir, RightsOptions{Replace: true})))
	if !strings.Contains(got, "B 3 option") || strings.Count(got, "\n") != 4 {
		t.Errorf("got\n%s", got)
	}
	_, err = ImportRights(changed, dir, RightsOptions{Holder: "XALDR"})
	if err == nil || !strings.Contains(err.Error(), `did you mean "XALDER"?`) {
		t.Errorf("got %v", err)
	}
}

func TestAHoldersOwnResultsAreNotTakenForBids(t *testing.T) {
	const own = "CRR_ID,AccountHolder,HedgeType,BidType,Source,Sink,StartDate,EndDate,TimeOfUse,MW,BidPricePerMWH\n" +
		"1,X,OBL,BUY,A,B,03/01/2026,03/31/2026,PeakWD,2,9\n"
	archive := zipped("own.csv", own, "bids.csv", strings.Replace(own, "CRR_ID", "Round", 1))
	outcome := must(ImportRights(save(t, "a.zip", archive), t.TempDir(), RightsOptions{}))
	const want = "1 X A B 2 obligation 2026-03-01 2026-03-31 peak"
	if brief(outcome) != want || !strings.Contains(warnings(outcome), "bids.csv: is left out") {
		t.Errorf("got %s\n%s", brief(outcome), warnings(outcome))
	}
}

func TestIdenticalAwardsAreTwoRights(t *testing.T) {
	dir := t.TempDir()
	for range 2 {
		outcome := must(ImportRights(save(t, "a.csv", tccs), dir, RightsOptions{Holder: "Us"}))
		want := "Spring 2026 Round 1 #1 Us A B 5 obligation 2026-05-01 2026-10-31 all\n" +
			"Spring 2026 Round 1 #2 Us A B 5 obligation 2026-05-01 2026-10-31 all"
		got := brief(outcome)
		if got != want || len(outcome.Warnings) > 0 || !strings.Contains(outcome.Notes[0], "cost -105.00") {
			t.Errorf("got\n%s\n%s%s", got, warnings(outcome), outcome.Notes)
		}
	}
}

func TestAwardsThatStopBetweenRows(t *testing.T) {
	cut, _, _ := strings.Cut(tccs, "\nReport Created")
	outcome := must(ImportRights(save(t, "a.csv", cut), t.TempDir(), RightsOptions{Holder: "Us"}))
	if got := warnings(outcome); !strings.Contains(got, "may be cut off") {
		t.Errorf("got the warnings %q", got)
	}
}

func TestAnImportStartsNoSecondTable(t *testing.T) {
	for name, refused := range map[string]bool{
		"FTRs.xlsx":   true,
		"ftrs.csv.gz": true,
		"ftrs.pdf":    false,
		"~$ftrs.xlsx": false,
	} {
		_, err := ImportRights(save(t, "a.csv", crrs), filepath.Dir(save(t, name, "")[0]), RightsOptions{})
		if (err != nil) != refused || refused && !strings.Contains(err.Error(), "save it as ftrs.csv") {
			t.Errorf("beside %s: got %v", name, err)
		}
	}
}
