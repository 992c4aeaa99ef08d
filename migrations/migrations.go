// Package migrations holds the ledger's schema as numbered SQL files, one set for each engine. Package ledger applies
// them when it opens a ledger. There are no down migrations, and a released file never changes.
//
// Start reading at sqlite/00001_ledger.sql.
package migrations

import "embed"

// Files has a folder of migrations for each engine: sqlite and postgres.
//
//go:embed sqlite/*.sql postgres/*.sql
var Files embed.FS
