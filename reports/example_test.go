package reports_test

import (
	"context"
	"os"

	"github.com/gridledger/gridledger/ledger"
	"github.com/gridledger/gridledger/reports"
)

// Any report, from books as they stand or as they stood, in any format.
func Example() {
	ctx := context.Background()
	l, err := ledger.Open(ctx, "../ledger/testdata/format1/ledger.db", ledger.ReadOnly)
	check(err)
	defer l.Close()
	books, err := l.Read(ctx, ledger.AsOf{Run: 1})
	check(err)

	report, err := reports.Find("balances")
	check(err)
	table, err := report.Build(ctx, books, reports.Query{})
	check(err)
	check(table.Write(os.Stdout, reports.CSV))
	// Output:
	// account,balance
	// operator:congestion,0.00
	// operator:energy,0.00
	// operator:reserves,0.00
	// participant:City,2107.00
	// participant:Gen,-3010.00
	// participant:Über,903.00
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}
