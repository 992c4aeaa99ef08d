package ledger

import (
	"flag"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/gridledger/gridledger/migrations"
)

// What is pinned in this file is promised to every ledger ever written. If a test
// here fails, undo the change: a new format needs a migration, and a fixture of its own.

const fixture = "testdata/format1/"

var makeFixture = flag.String("make-fixture", "",
	"write a ledger of the current format, and proofs of it, into this new `folder`")

func fixtureKey(t testing.TB) string {
	t.Helper()
	key, err := os.ReadFile(fixture + "operator.pub")
	must(t, err)
	return strings.TrimSpace(string(key))
}

func TestFormat1OpensAndVerifies(t *testing.T) {
	onEachEngine(t, func(t *testing.T, d testLedger) {
		dir := t.TempDir()
		must(t, os.CopyFS(dir, os.DirFS(fixture)))
		read := func(name string) []byte {
			data, err := os.ReadFile(filepath.Join(dir, name))
			must(t, err)
			return data
		}
		must(t, openTestLedger(t, filepath.Join(dir, "ledger.db")).CopyTo(t.Context(), d.Ledger))

		checks := Checks{Replay: true, Checkpoint: read("checkpoint"), PublicKeys: []string{fixtureKey(t)}}
		verified, err := d.Verify(t.Context(), checks)
		must(t, err)
		want := Verified{Runs: 8, Entries: 27, Lines: 58, Invoices: 6, Payments: 1, Leaves: 43, Checkpointed: 43}
		equal(t, "verified", verified, want)
		equal(t, "Gen", statement(t, d.books(), "Gen"),
			"14 energy -2000, 14 ftr_payout -1000, 14 reserve_payment -10, "+
				"15 energy -2120, 15 ftr_payout -600, 15 reserve_payment -10, 31 ftr_true_up -200")
		equal(t, "receipt", string(d.receipt(4)), string(read("receipt.json")))

		equal(t, "the same data is unchanged", d.post(sample{day: july14, rightMW: 120}, "")[0].Unchanged, true)
		d.post(sample{day: july14, rightMW: 20}, "years later")
		_, err = d.Verify(t.Context(), checks)
		must(t, err)
	})
}

func TestMakeFixture(t *testing.T) {
	dir := *makeFixture
	if dir == "" {
		dir = filepath.Join(t.TempDir(), "fixture")
	}
	must(t, os.Mkdir(dir, 0o777))
	d := openTestLedger(t, filepath.Join(dir, "ledger.db"))
	d.writeSampleMonth()
	signed, err := d.Checkpoint(t.Context(), d.key)
	must(t, err)
	for name, data := range map[string][]byte{
		"checkpoint":   signed,
		"operator.pub": []byte(d.key.Public() + "\n"),
		"receipt.json": d.receipt(4),
	} {
		must(t, os.WriteFile(filepath.Join(dir, name), data, 0o666))
	}
	_, err = d.db.ExecContext(t.Context(), "PRAGMA page_size = 2048; VACUUM") // to keep the file small
	must(t, err)
	equal(t, "runs", d.verify().Runs, 8)
}

func TestTheFormatIsTheLatestMigration(t *testing.T) {
	for _, engine := range []string{"sqlite", "postgres"} {
		files, err := fs.ReadDir(migrations.Files, engine)
		must(t, err)
		equal(t, engine+" migrations", len(files), format)
	}
}

// The expected hashes come from a separate program that follows docs/reference/ledger.md.
func TestHashVectors(t *testing.T) {
	run := runKey{"2026-07-15", 2}
	at := stamp{7, "SALT"}
	key := entryKey{run, "Über"}
	postings := []postingRow{{key, "energy", "operator:energy", -1250}, {key, "energy", "participant:Über", 1250}}
	what := lineKey{"RT", 1784124000, 300, "L", "energy", "energy", "north", "0.5"}
	lines := []lineRow{{key, 1, lineBody{what, "100/3", "4.5", "1", "2", 3, 1250, 1, 0, "why"}}}
	head := runHead{at, 3, "settle", run, "2026-07-15", 1, "2026-08-01T09:30:00.000000Z", "late, meter"}
	basis := determinants{
		inputs:    []inputRow{{run, "meters", "abc"}},
		intervals: []intervalRow{{run, "DA", 1784124000, 3600, 1, 2, 3, 4, 5, 6, 7, 8, 9}},
		pools:     []poolRow{{run, "DA", 1784124000, "reserve_charge", "north", "spin", 10, "11"}},
		loads:     []loadRow{{run, "DA", 1784124000, "Über", "12"}},
		rights:    []rightRow{{run, 1784124000, "F", "Gen", 13, 14}},
	}
	m := marketRow{"gridledger/origin", "Sample", "USD", 2, "UTC", "market"}
	invoice := invoiceRow{
		at, 1, "Über", "2026-07", 1250, "at", "by", "on", "due", "name", "address", "operator", "its address", "how", 9,
	}
	payment := paymentRow{at, "ref", 1, "Über", "day", -5, "at", "by"}
	billed := []billedRow{{key, 1, "ENTRY"}}
	linesDigest := lineTable.digestOf(lines)
	seal := sealOf(runRow{head, "clerk", "SEAL"}, basis)

	for want, got := range map[string]string{
		"fdYsbZZr1iq8oekPMCr+44r2ucrekohm8At0uQ4xfVc=": entryHash("", entryRow{at, key}, postings, linesDigest),
		"ExSuEbqboSFlX02/ic/9UxigLq7FWX1ENNTT2ndvRIM=": runHash("PREVIOUS", m, head, basis.pools, seal),
		"4fZ+mnYps3DO2AJbDT5yERk6+klXgYpDACRfHw9eFzY=": invoiceHash("PREVIOUS", invoice, billed),
		"7yqirF7Y/zBRy8gWB5zWZlkfp0AJh8Ru/c35FjRQvLY=": paymentHash("PREVIOUS", payment),
		"sygwyitTZ9dQbzQlv91w8bZXKxInmBDmxG+aEDkUVE0=": signerHash("PREVIOUS", signerRow{at, "KEY", "at"}),
	} {
		equal(t, "hash", got, want)
	}
}
