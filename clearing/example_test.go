package clearing_test

import (
	"context"
	"fmt"
	"log"

	"github.com/gridledger/gridledger/clearing"
	"github.com/gridledger/gridledger/clearing/market"
)

// Three buses, with cheap power behind full lines.
func Example() {
	m, err := market.Read("../examples/cases/wu-2")
	if err != nil {
		log.Fatal(err)
	}
	results, err := clearing.Clear(context.Background(), m, clearing.Options{})
	if err != nil {
		log.Fatal(err)
	}
	for _, p := range results[0].Prices {
		fmt.Printf("%s at %s: %s\n", p.Product, p.Location, p.Price)
	}
	// Anyone can check a result's certificate, without solving.
	fmt.Println("optimal:", clearing.Check(m, results[0]) == nil)
	// Output:
	// energy at 1: 15
	// energy at 2: 30
	// energy at 3: 45
	// reg_up at system: 10
	// spin at system: 10
	// optimal: true
}
