package main

import (
	"bytes"
	"fmt"
	"math/big"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/gridledger/gridledger/internal/testing/markettest"
)

// The statement is worked out here from the raw files, by code that shares nothing with the import or the settlement.
func TestARealDayAtNYISO(t *testing.T) {
	t.Parallel()
	folder := markettest.Shared(t, "data/iso/nyiso") + "/"
	dayAhead := hourlyMeans(t, folder+"20220718da.csv", time.Hour)
	realTime := hourlyMeans(t, folder+"20220718rt.csv", 0)
	awards := "stage,start,minutes,resource,product,mw\n"
	meters := "start;minutes;resource;mwh\n"
	statement := "day,start,stage,charge,mwh,amount\n"
	mean := new(big.Rat)
	for hour := range 24 {
		start := fmt.Sprintf("2022-07-18 %02d:00", hour)
		extra := big.NewRat(int64(hour)*10-75, 10)
		awards += fmt.Sprintf("DA,%s,60,shop,energy,50\n", start)
		meters += fmt.Sprintf("18.07.2022 %02d:00;60;shop;%d,5\n", hour, 42+hour)
		dayAheadAmount := new(big.Rat).Mul(big.NewRat(50, 1), dayAhead[hour]).FloatString(2)
		realTimeAmount := new(big.Rat).Mul(extra, realTime[hour]).FloatString(2)
		statement += fmt.Sprintf("2022-07-18,%s,DA,energy,50,%s\n", start, dayAheadAmount)
		statement += fmt.Sprintf("2022-07-18,%s,RT,energy,%s,%s\n", start, extra.FloatString(1), realTimeAmount)
		mean.Add(mean, new(big.Rat).Quo(realTime[hour], big.NewRat(24, 1)))
	}
	if got := mean.FloatString(4); got != "121.2096" {
		t.Fatalf("the test's own time-weighted mean is %s", got)
	}

	books := t.TempDir()
	dir := t.TempDir()
	write := func(folder, name, text string) string {
		check(t, os.WriteFile(filepath.Join(folder, name), []byte(text), 0o600))
		return filepath.Join(folder, name)
	}
	write(books, "market.csv", "setting,value\ntimezone,America/New_York\nscope,participant\n")
	write(books, "resources.csv", "resource,participant,kind,bus\nshop,Us,load,N.Y.C.\n")
	write(books, "awards.csv", awards)
	write(books, "meters.csv", meters)
	ledger := "--ledger=" + filepath.Join(dir, "books.db")
	gridledger(t, "import", "prices", folder+"20220718da.csv", folder+"20220718rt.csv", "--out", dir)
	gridledger(t, "settle", books, "--cleared", dir, ledger)
	right := write(dir, "right.csv", statement)
	if got := gridledger(t, "reconcile", right, ledger); !strings.Contains(got, "agree: 48 of 48") {
		t.Errorf("got %s", got)
	}

	var stdout, stderr bytes.Buffer
	wrong := write(dir, "wrong.csv", strings.Replace(statement, "DA,energy,50,3811.50", "DA,energy,51,3887.73", 1))
	status := execute([]string{"reconcile", wrong, ledger, "--format", "csv"}, &stdout, &stderr)
	got := records(t, stdout.String())
	if status != exitFailed || len(got) != 1 || got[0]["from_quantity"] != "76.23" || got[0]["from_price"] != "0.00" {
		t.Errorf("got exit status %d and %v", status, got)
	}
}

// hourlyMeans returns New York City's time-weighted prices. A row's interval ends toEnd after its stamp.
func hourlyMeans(t *testing.T, path string, toEnd time.Duration) (means [24]*big.Rat) {
	for hour := range means {
		means[hour] = new(big.Rat)
	}
	start := time.Date(2022, time.July, 18, 0, 0, 0, 0, time.UTC)
	for _, row := range records(t, readFile(t, path)) {
		if row["Name"] == "N.Y.C." {
			stamp, err := time.Parse("01/02/2006 15:04:05", (row["Time Stamp"] + ":00")[:19])
			check(t, err)
			price, _ := new(big.Rat).SetString(row["LBMP ($/MWHr)"])
			end := stamp.Add(toEnd)
			sum := means[start.Hour()]
			sum.Add(sum, price.Mul(price, big.NewRat(int64(end.Sub(start)), int64(time.Hour))))
			start = end
		}
	}
	return means
}
