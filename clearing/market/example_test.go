package market_test

import (
	"errors"
	"fmt"
	"log"
	"testing/fstest"

	"github.com/gridledger/gridledger/clearing/market"
)

// A market is a folder of tables. ReadFS reads one from any file system, and Read from a path.
func Example() {
	folder := fstest.MapFS{
		"intervals.csv": {Data: []byte(`stage,start,minutes
DA,2026-07-15 13:00,60
DA,2026-07-15 14:00,60
`)},
		"resources.csv": {Data: []byte(`resource,participant,kind,bus
Mill,Alder Power,generator,North
Town,City Light,load,North
`)},
		// A bid with no start holds in every interval, unless a dated one overrides it.
		"bids.csv": {Data: []byte(`start,resource,product,mw,price
,Mill,energy,100,25.50
,Town,energy,60,90
2026-07-15 14:00,Town,energy,80,90
`)},
	}

	m, err := market.ReadFS(folder)
	if err != nil {
		log.Fatal(err)
	}

	calendar := m.Calendar()
	for _, interval := range m.Intervals {
		fmt.Println(interval)
		for _, bid := range calendar.At(interval).Bids {
			fmt.Printf("  %s: %s MW at %s\n", bid.Resource, bid.MW, bid.Price.Decimal)
		}
	}
	// Output:
	// DA 2026-07-15T13:00:00Z
	//   Mill: 100 MW at 25.5
	//   Town: 60 MW at 90
	// DA 2026-07-15T14:00:00Z
	//   Mill: 100 MW at 25.5
	//   Town: 80 MW at 90
}

// Reading reports every fault at once, each with its file, row and column.
func ExampleFaults() {
	folder := fstest.MapFS{
		"resources.csv": {Data: []byte(`resource,participant,kind,bus,min_mw,max_mw
Mill,Alder Power,generator,North,120,100
`)},
		"bids.csv": {Data: []byte(`resource,product,mw,price
Mil,energy,60,25.50
Mill,energy,forty,31
`)},
	}

	_, err := market.ReadFS(folder)

	if faults, ok := errors.AsType[market.Faults](err); ok {
		for _, fault := range faults {
			fmt.Println(fault)
		}
	}
	// Output:
	// bids.csv, row 2, column resource: unknown resource "Mil"; did you mean "Mill"?
	// bids.csv, row 3, column mw: "forty" is not a number
	// resources.csv, row 2, column min_mw: 120 is above max_mw, 100
}
