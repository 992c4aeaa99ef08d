// Package web shows a ledger's reports as HTML: a read-only console ([NewConsole]), and the audit as one
// file ([WriteAudit]). Pages are rendered on the server, use no script, and load nothing from anywhere.
// docs/guides/console.md lists the routes, and who may see what.
//
// Start reading at routes, in console.go, and then follow a request:
//
//  1. auth.go and session.go find the token that it comes from.
//  2. request.go reads its period and participant, and holds a participant's token to its own data.
//  3. The route's function, such as statementPage, describes a page (page.go): figures, and sections with a
//     table (grid.go) or a chart (chart.go). A slow part has a fill function, which is called later.
//  4. layout.go fills the parts concurrently, and page.html renders them.
//     With a format parameter, download.go sends one whole table instead.
//
// Slow reads (queries.go) run in the background, in caches (cache.go). A page whose parts are not ready in
// time is sent without them, and tells the browser to ask again.
//
// exposure.go finds where the totals on a participant's lines give away a rival's load.
package web
