// Package migrations holds the ledger's schema as numbered SQL files, one set
// for each engine. They only ever go forward, and a released file never changes.
package migrations

import "embed"

// Files has a folder of migrations for each engine: sqlite and postgres.
//
//go:embed sqlite/*.sql postgres/*.sql
var Files embed.FS
