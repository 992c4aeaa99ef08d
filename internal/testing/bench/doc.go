// Package bench times the built program beside its peers, on Linux. It holds only
// benchmarks; docs/design/performance.md gives the command, the method and the figures.
package bench
