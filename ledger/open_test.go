package ledger

import (
	"database/sql"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/gridledger/gridledger/internal/testing/pgtest"
)

func TestOnlyCreateMakesALedger(t *testing.T) {
	for name, place := range places {
		t.Run(name, func(t *testing.T) {
			location := place(t)
			for _, access := range []Access{ReadOnly, ReadWrite, ReadOnly} {
				if _, err := Open(t.Context(), location, access); !errors.Is(err, ErrNoLedger) {
					t.Errorf("access %d gave %v", access, err)
				}
			}
			if _, err := os.Stat(location); err == nil {
				t.Error("a file was made")
			}
		})
	}
}

func TestAReaderCannotWrite(t *testing.T) {
	onEachEngine(t, func(t *testing.T, d testLedger) {
		reader, err := Open(t.Context(), d.location, ReadOnly)
		must(t, err)
		defer reader.Close()
		if _, err := reader.Post(t.Context(), sample{day: july15}.prepare(t), Note{}); err == nil {
			t.Error("it posted")
		}
		equal(t, "runs", d.verify().Runs, 0)
	})
}

func TestAWrongFileIsRefusedUntouched(t *testing.T) {
	dir := t.TempDir()
	other, err := sql.Open("sqlite", filepath.Join(dir, "other.db"))
	must(t, err)
	_, err = other.ExecContext(t.Context(), "CREATE TABLE recipes (name TEXT)")
	must(t, errors.Join(err, other.Close()))
	newer := openTestLedger(t, filepath.Join(dir, "newer.db"))
	_, err = newer.db.ExecContext(t.Context(), "INSERT INTO "+formatTable+" (version_id, is_applied) VALUES (99, 1)")
	must(t, err)
	whole, err := os.ReadFile(newer.location)
	must(t, err)
	for name, data := range map[string][]byte{
		"bids.csv": []byte("resource,product,mw\n"),
		"byte":     []byte("\n"),
		"cut.db":   whole[:len(whole)/2],
	} {
		must(t, os.WriteFile(filepath.Join(dir, name), data, 0o666))
	}

	for name, saying := range map[string]string{
		"other.db": `other tables, such as "recipes"`, "newer.db": "format 99, from a newer release",
		"bids.csv": "not an SQLite database", "byte": "not an SQLite database",
		"cut.db": "damaged or cut short", ".": "not a file",
	} {
		path := filepath.Join(dir, name)
		before, _ := os.ReadFile(path)
		_, err := Open(t.Context(), path, Create)
		refused(t, err, saying)
		after, _ := os.ReadFile(path)
		equal(t, name+" is untouched", string(after) == string(before), true)
	}
}

func TestAWrongDatabaseIsRefusedButASchemaBesideItServes(t *testing.T) {
	url := pgtest.URL(t)
	pgtest.Exec(t, url, "CREATE TABLE payments (id int)")
	_, err := Open(t.Context(), url, Create)
	refused(t, err, `other tables, such as "payments"`)

	url += "&search_path=Books"
	d := openTestLedger(t, url)
	d.writeSampleMonth()
	d.verify()
	pgtest.Exec(t, url, "INSERT INTO "+formatTable+" (version_id, is_applied) VALUES (99, true)")
	_, err = Open(t.Context(), url, Create)
	refused(t, err, "from a newer release")
}

func TestNoMessageHoldsAPassword(t *testing.T) {
	good := pgtest.URL(t)
	const secret = "s3cret"
	with := func(password string) string { return strings.Replace(good, pgtest.Password, password, 1) }
	for _, url := range []string{
		with(secret), with(secret + "@" + secret), with("1/" + secret), with(secret + "%zz"), with("#" + secret),
		with(secret) + "&sslmode=bogus",
		strings.Replace(with(secret), "postgres:", "postgress:", 1),
		strings.Replace(with(secret), "127.0.0.1:", "127.0.0.1:x", 1),
		strings.Replace(good, ":"+pgtest.Password, "", 1) + "&password=" + secret, "host=127.0.0.1 password=" + secret,
		"postgres:/clerk:" + secret + "@127.0.0.1/db", "postgres//clerk:" + secret + "@127.0.0.1/db",
	} {
		if _, err := Open(t.Context(), url, Create); err == nil || strings.Contains(err.Error(), secret) {
			t.Errorf("%s gave %v", url, err)
		}
	}
	if name := openTestLedger(t, good).String(); strings.Contains(name, pgtest.Password) {
		t.Errorf("the ledger is called %s", name)
	}
}

func TestACopyIsTheSameLedgerOnEitherEngine(t *testing.T) {
	t.Parallel()
	original := openTestLedger(t, places["sqlite"](t))
	original.writeSampleMonth()
	signed, err := original.Checkpoint(t.Context(), original.key)
	must(t, err)

	from := original
	for _, engine := range []string{"postgres", "sqlite"} {
		to := openTestLedger(t, places[engine](t))
		for range 2 {
			must(t, from.CopyTo(t.Context(), to.Ledger))
		}
		verified, err := to.Verify(t.Context(), Checks{Replay: true, Checkpoint: signed})
		must(t, err)
		equal(t, "leaves", verified.Leaves, verified.Checkpointed)
		equal(t, "statement", statement(t, to.books(), ""), statement(t, original.books(), ""))
		equal(t, "receipt", string(to.receipt(4)), string(original.receipt(4)))
		from = to
	}
	from.post(sample{day: july16}, "")
	refused(t, original.CopyTo(t.Context(), from.Ledger), "holds a ledger already")
}

func TestTheViewsAgreeWithTheBooks(t *testing.T) {
	onEachEngine(t, func(t *testing.T, d testLedger) {
		d.writeSampleMonth()
		for query, want := range map[string]string{
			"SELECT SUM(balance_minor) FROM balances":                            "[0]",
			"SELECT balance_minor FROM balances WHERE account = 'operator:cash'": "[10000]",

			`SELECT amount_minor FROM statement
				WHERE participant = 'Gen' AND charge = 'ftr_payout' ORDER BY day`: "[-100000 -60000]",
			`SELECT SUM(amount_minor) FROM line_items
				WHERE participant = 'Gen' AND charge = 'ftr_payout'`: "[-160000]",
			`SELECT ftr_paid_minor FROM interval_totals
				WHERE stage = 'DA' AND start >= '2026-07-15T14:00:00Z'`: "[60000]",
			`SELECT SUM(amount_minor) FROM journal
				WHERE account = 'operator:congestion' GROUP BY day ORDER BY day`: "[0 -40000 0 40000]",
		} {
			got, err := queryColumn[int64](t.Context(), d.db, query)
			must(t, err)
			equal(t, query, fmt.Sprint(got), want)
		}
	})
}

func TestAKeyIsMadeOnceAndKeptPrivate(t *testing.T) {
	path := filepath.Join(t.TempDir(), "config", "key")
	first, err := NewKey(path)
	must(t, err)
	second, err := NewKey(path)
	must(t, err)
	equal(t, "the key", second.Public(), first.Public())
	info, err := os.Stat(path)
	must(t, err)
	equal(t, "its mode", info.Mode().Perm(), 0o600)

	must(t, os.WriteFile(path, []byte(first.Public()), 0o600))
	_, err = ReadKey(path)
	refused(t, err, "not a gridledger signing key")
}

func TestTheDocumentedRolesDoTheirJobsAndNoMore(t *testing.T) {
	t.Parallel()
	page, err := os.ReadFile("../docs/reference/ledger.md")
	must(t, err)
	_, grants, _ := strings.Cut(string(page), "```sql")
	grants, _, _ = strings.Cut(grants, "```")
	owner := openTestLedger(t, pgtest.New(t).Database(t)) // roles belong to a whole server
	pgtest.Exec(t, owner.location, strings.ReplaceAll(grants, "LOGIN", "LOGIN PASSWORD '"+pgtest.Password+"'"))
	as := func(role string) testLedger {
		return openTestLedger(t, strings.Replace(owner.location, "clerk:", role+":", 1))
	}

	settler := as("settler")
	monitor := as("monitor")
	settler.writeSampleMonth()
	lines, err := queryInt(t.Context(), monitor.db, "SELECT COUNT(*) FROM line_items")
	must(t, err)
	equal(t, "lines", lines, monitor.verify().Lines)

	_, shadowed := settler.db.ExecContext(t.Context(), `CREATE TEMP TABLE postings (LIKE public.postings);
		INSERT INTO public.postings VALUES ('2026-07-14', 2, 'Gen', 'gift', 'participant:Gen', -100);
		INSERT INTO entries VALUES (999, 'salt', '2026-07-14', 2, 'Gen')`)
	equal(
		t,
		"an unbalanced entry behind a temporary table is refused",
		strings.Contains(fmt.Sprint(shadowed), "does not balance"),
		true,
	)

	_, posting := monitor.Post(t.Context(), sample{day: "2026-08-01"}.prepare(t), Note{})
	_, unguarding := settler.db.ExecContext(t.Context(), "DROP TRIGGER append_only ON lines_2026_07")
	if !strings.Contains(fmt.Sprint(posting), "permission denied") ||
		!strings.Contains(fmt.Sprint(unguarding), "must be owner") {
		t.Errorf("a monitor posting gave %v, and a settler dropping a guard %v", posting, unguarding)
	}
}
