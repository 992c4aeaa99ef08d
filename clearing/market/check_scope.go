package market

import (
	"fmt"
	"slices"

	"github.com/gridledger/gridledger/internal/base/table"
)

// checkScopes handles an extra column, such as date or market, that seems to confine a table's undated rows to one day
// or stage. That column is not read, so if the market has another day or stage the rows would hold there too.
// That is a fault.
func (ld *loader) checkScopes() {
	for _, in := range ld.inputs {
		for _, scope := range in.Scopes() {
			for _, iv := range slices.Concat(ld.toClear, ld.cleared) {
				other := string(iv.Stage)
				if scope.Field == "start" {
					other = string(DayOf(iv.Start))
				}
				if !scope.Covers(other) {
					in.Fault(scope.Row, scope.Column, fmt.Sprintf("%s is not read, so the row would hold in %s too: "+
						"give it in the column %s", table.Quote(scope.Cell), other, scope.Field))
					break
				}
			}
		}
	}
}
