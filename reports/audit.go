package reports

import (
	"context"

	"github.com/gridledger/gridledger/internal/analysis/audit"
	"github.com/gridledger/gridledger/ledger"
)

// auditReport runs the audit, and lists its verdicts and notes.
func auditReport(ctx context.Context, b *ledger.Books, q Query) (*Table, error) {
	report, err := audit.Run(ctx, b, q.Period, audit.Options{})
	if err != nil {
		return nil, err
	}
	return report.Table(), nil
}
