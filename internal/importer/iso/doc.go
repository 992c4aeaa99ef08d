// Package iso imports what market operators (ISOs) publish, prices and the results of auctions of transmission rights,
// into a market's prices and ftrs tables. Start reading at [ImportPrices] and [ImportRights].
//
// There is no code for any one operator's report. Each is an entry in reports.go, which gives the columns that it is
// recognised by, and its conventions of time and sign. layout.go explains the fields of those entries.
//
// An import of prices takes these steps:
//
//  1. It unpacks the downloads (batch.go), matches each file's header to a layout (recognise.go), and tells its rows of
//     data from its titles and closing rows (file.go).
//  2. It reads each row's prices (pricereader.go) and timestamp (times.go).
//  3. It decides which stage and interval length the file has, and turns timestamps into intervals (cadence.go).
//  4. It merges the new prices with each other and with those already in the table (merge.go).
//  5. It warns of gaps (gaps.go), and writes the table again (store.go).
//
// An import of rights shares the first step, and the rest of it is in rights.go.
package iso
