package iso

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestAReportInAnotherCurrencyOrUnitIsRefused(t *testing.T) {
	const row = "07/15/2026,01:00,Z,"
	withUnit := strings.Replace(ercotHead, "\n", ",UOM\n", 1)
	for text, fault := range map[string]string{
		ercotHead + row + "$7,N\n":       "",
		ercotHead + row + "€7,N\n":       "must be in the currency USD",
		withUnit + row + "7,N,$/MWh\n":   "",
		withUnit + row + "7,N,$/kWh\n":   "column UOM",
		ercotHead + "# " + row + "7,N\n": "as if struck out",
	} {
		_, err := ImportPrices(save(t, "report.csv", text), t.TempDir(), PriceOptions{})
		if (err == nil) != (fault == "") || err != nil && !strings.Contains(err.Error(), fault) {
			t.Errorf("%s: got %v, want %q", text, err, fault)
		}
	}
}

func TestAnImportNeverDropsAColumnThatAgrees(t *testing.T) {
	folder := t.TempDir()
	kept := "stage,start,minutes,location,product,price,currency\nDA,2026-07-14 00:00,60,Z,energy,5,USD\n"
	must(0, os.WriteFile(filepath.Join(folder, "prices.csv"), []byte(kept), 0o600))
	_, err := ImportPrices(save(t, "report.csv", ercotHead+"07/15/2026,01:00,Z,7,N\n"), folder, PriceOptions{})
	if err == nil || !strings.Contains(err.Error(), `"currency" would be lost`) {
		t.Errorf("got %v", err)
	}
}
