// Package ledger keeps a market's books: an append-only double-entry ledger in an SQLite file or a PostgreSQL
// database, with every record hashed into a Merkle log.
//
// [Settle] prepares a trading day and [Ledger.Post] records it. [Ledger.Read] gives the books as they stand, or as
// they stood, and [Ledger.Verify] checks that nothing has been changed since.
//
// Nothing that is posted is ever changed. Posting a day again with other data posts a correction: a new version of
// the day, which reverses each line that differs and adds its replacement. Start reading at postCorrection, in
// correction.go.
//
// # Terms
//
//   - A period is a trading day, or a month for its close (the true-up of FTRs and the refund of congestion revenue).
//   - A run settles, voids or closes one period. A period's runs are its versions, numbered from 1.
//   - An entry is one participant's part of a run. Its lines are the charges by interval and resource, and its
//     postings are their sums, as debits and credits that add up to zero.
//   - A line stands until a later version reverses it.
//   - The inputs of a run are the tables that it was settled from, stored so that it can be replayed.
//   - A leaf is the hash of one record in the log: an entry, run, invoice, payment or signing key.
//
// # Where to find things
//
//   - Posting: day.go, correction.go, post_checks.go, write_run.go, void.go and close.go.
//   - The chart of accounts: accounts.go.
//   - Billing: invoice.go, invoice_issue.go, payment.go and receipt.go.
//   - Reading: books.go and query.go.
//   - Auditing: verify.go, replay.go, checkpoint.go and receipt_check.go.
//   - The stored format: rows.go and encoding.go. The engines: sqlite.go and postgres.go.
package ledger
