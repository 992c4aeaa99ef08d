package settlement_test

import (
	"fmt"
	"log"
	"testing/fstest"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/settlement"
)

// One hour, cleared elsewhere: the town pays more than the dam is paid, and the difference is congestion revenue.
func Example() {
	m, err := market.ReadFS(fstest.MapFS{
		"resources.csv": {Data: []byte(`resource,participant,kind,bus
dam,Highland,generator,north
town,Harbor,load,south`)},
		"prices.csv": {Data: []byte(`stage,start,minutes,location,product,price,energy,loss,congestion
DA,2026-07-15T14:00,60,north,energy,20,20,0,0
DA,2026-07-15T14:00,60,south,energy,32.5,20,0,12.5`)},
		"awards.csv": {Data: []byte(`stage,start,minutes,resource,product,mw
DA,2026-07-15T14:00,60,dam,energy,100
DA,2026-07-15T14:00,60,town,energy,100`)},
	})
	if err != nil {
		log.Fatal(err)
	}
	day, err := settlement.Settle(m, "2026-07-15")
	if err != nil {
		log.Fatal(err)
	}
	hour := day.Intervals[0]
	for _, line := range hour.Lines {
		fmt.Printf("%s: %s MW at %s is %s\n", line.Participant, line.Quantity, line.Price, line.Amount.StringFixed(2))
	}
	fmt.Println("congestion revenue:", hour.CongestionRevenue.StringFixed(2))
	// Output:
	// Highland: -100 MW at 20 is -2000.00
	// Harbor: 100 MW at 32.5 is 3250.00
	// congestion revenue: 1250.00
}

// A right for 120 MW is underpaid in an hour when only 100 MW flow. The next hour, when 200 MW flow, leaves a surplus.
// The close makes up the shortfall from that surplus, and refunds the rest to load.
func ExampleClose() {
	m, err := market.ReadFS(fstest.MapFS{
		"resources.csv": {Data: []byte(`resource,participant,kind,bus
dam,Highland,generator,north
town,Harbor,load,south`)},
		"prices.csv": {Data: []byte(`stage,start,minutes,location,product,price,energy,loss,congestion
DA,2026-07-15T14:00,60,north,energy,20,20,0,0
DA,2026-07-15T14:00,60,south,energy,32.5,20,0,12.5
DA,2026-07-15T15:00,60,north,energy,20,20,0,0
DA,2026-07-15T15:00,60,south,energy,25,20,0,5`)},
		"awards.csv": {Data: []byte(`stage,start,minutes,resource,product,mw
DA,2026-07-15T14:00,60,dam,energy,100
DA,2026-07-15T14:00,60,town,energy,100
DA,2026-07-15T15:00,60,dam,energy,200
DA,2026-07-15T15:00,60,town,energy,200`)},
		"ftrs.csv": {Data: []byte(`ftr,holder,source,sink,mw
hedge,Highland,north,south,120`)},
	})
	if err != nil {
		log.Fatal(err)
	}
	day, err := settlement.Settle(m, "2026-07-15")
	if err != nil {
		log.Fatal(err)
	}
	for _, hour := range day.Intervals {
		fmt.Printf("revenue %s, target %s, paid %s\n", hour.CongestionRevenue, hour.FTRTarget, hour.FTRPaid)
	}
	for _, line := range settlement.Close("2026-07", m.Currency, day.Intervals).Lines {
		fmt.Println(line.Participant, line.Charge, line.Amount)
	}
	// Output:
	// revenue 1250, target 1500, paid 1250
	// revenue 1000, target 600, paid 600
	// Highland ftr_true_up -250
	// Harbor congestion_refund -150
}
