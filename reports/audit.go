package reports

import (
	"context"

	"github.com/gridledger/gridledger/internal/analysis/audit"
	"github.com/gridledger/gridledger/ledger"
)

func auditReport(ctx context.Context, b *ledger.Books, q Query) (*Table, error) {
	report, err := audit.Run(ctx, b, q.Period, audit.Options{})
	if err != nil {
		return nil, err
	}
	return &Table{
		Columns: []Column{
			{"check", Text}, {"verdict", Text}, {"holds_for", Text},
			{"day", Day}, {"stage", Text}, {"start", Time}, {"intervals", Count}, {"subject", Text}, {"amount", Number}, {"detail", Text},
		},
		Rows: Listed(report.Rows()),
	}, nil
}
