package clearing

import (
	"math"
	"testing"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/testing/markettest"
	"github.com/gridledger/gridledger/settlement"
)

// The identities hold in money too: for the amounts that settlement posts, to the half cent of their one rounding.
func TestSettledPoolsMeetTheIdentities(t *testing.T) {
	forEachSeed(t, func(t *testing.T, seed uint64) {
		m := markettest.Read(t, markettest.Tables(seed))
		m.Results = mustClear(t, m)
		settled, err := settlement.Settle(m, markettest.Day)
		if err != nil {
			t.Fatal(err)
		}
		for i, iv := range settled.Intervals {
			if iv.Stage != market.DayAhead {
				continue
			}
			want := rent(t, m, m.Results[i])
			hours := iv.Length.Hours()
			tolerance := 0.005 + hours*(want.tolerance+congestionRevenue(m, m.Results[i]).tolerance)
			if math.Abs(float(iv.CongestionRevenue)-hours*want.sum) > tolerance {
				t.Errorf(
					"%s: congestion revenue is %s, and the rent %v", iv.Interval, iv.CongestionRevenue, hours*want.sum,
				)
			}
			if !iv.ReserveImbalance.IsZero() || m.Results[i].Summary.LossesMW.IsZero() && !iv.LossSurplus.IsZero() {
				t.Errorf(
					"%s: reserves are out by %s, and with no shunts the loss surplus is %s", iv.Interval,
					iv.ReserveImbalance, iv.LossSurplus,
				)
			}
		}
	})
}
