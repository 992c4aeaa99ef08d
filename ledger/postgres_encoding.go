package ledger

import (
	"context"
	"errors"
	"unicode/utf8"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/gridledger/gridledger/internal/base/postgres"
)

// keepStoredEncoding lets a ledger be read as it was written.
//
// The first release did not tell the server that it sends UTF-8. Where clients' default was, say, LATIN1, the server
// stored É as the two letters that its bytes are in LATIN1. Such a ledger matches its hashes only under that default.
func keepStoredEncoding(ctx context.Context, database *postgres.Database) error {
	if database.Encoding != "UTF8" || database.DefaultEncoding == "UTF8" {
		return nil
	}
	db := database.Open(true)
	defer db.Close()

	// Lines are too many to search whole. Only a resource's name, or an adjustment's reason, is nowhere else.
	samples, err := queryColumn[string](ctx, db, `
		SELECT convert_to(words, $1) FROM (
			SELECT name AS words FROM market
			UNION ALL SELECT participant FROM entries
			UNION ALL SELECT reason || posted_by FROM runs
			UNION ALL SELECT concat(issued_by, name, address, operator, operator_address, payment_instructions)
				FROM invoices
			UNION ALL SELECT reference || recorded_by FROM payments
			UNION ALL (SELECT ftr || holder FROM rights LIMIT 200000)
			UNION ALL (SELECT resource || region || reason FROM lines LIMIT 200000)) AS texts
		WHERE octet_length(words) > length(words) LIMIT 1`, database.DefaultEncoding)
	if refusal, ok := errors.AsType[*pgconn.PgError](err); ok {
		const noTable, untranslatable = "42P01", "22P05"
		if refusal.Code == noTable || refusal.Code == untranslatable {
			return nil
		}
	}
	if len(samples) > 0 && utf8.ValidString(samples[0]) {
		database.UseDefaultEncoding()
	}
	return err
}
