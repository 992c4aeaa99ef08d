package ledger

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"io"
	"net/url"
	"strings"
	"sync"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/gridledger/gridledger/internal/base/postgres"
	"github.com/gridledger/gridledger/internal/base/waiting"
	"github.com/gridledger/gridledger/internal/testing/pgtest"
)

// setDefault changes what the server gives each new connection to a database.
func setDefault(t *testing.T, location, setting string) {
	t.Helper()
	alter := "format('ALTER DATABASE %I SET " + setting + "', current_database())"
	pgtest.Exec(t, location, "DO $$ BEGIN EXECUTE "+alter+"; END $$")
}

// ask gives the answer to a query as an SQL tool would get it, with none of the ledger's settings.
func ask(t *testing.T, location, query string) string {
	t.Helper()
	db, err := sql.Open("pgx", location+"&default_query_exec_mode=exec&client_encoding=UTF8")
	must(t, err)
	defer db.Close()
	values, err := queryColumn[string](t.Context(), db, query)
	must(t, err)
	return strings.Join(values, " ")
}

// concurrently gives a function like t.Run for cases that mostly wait, and so need not take turns for a core.
func concurrently(t *testing.T) (run func(string, func(*testing.T)), wait func()) {
	var group sync.WaitGroup
	return func(name string, test func(*testing.T)) { group.Go(func() { t.Run(name, test) }) }, group.Wait
}

func TestADayGoesOnlyToTheSchemaThatWasNamed(t *testing.T) {
	t.Parallel()
	live := pgtest.URL(t)
	openTestLedger(t, live).post(sample{day: july14}, "")
	_, err := Open(t.Context(), live+"&search_path=trial,public", ReadOnly)
	equal(t, "a reader finds no ledger", errors.Is(err, ErrNoLedger), true)

	parsed, err := url.Parse(live)
	must(t, err)
	keywords := fmt.Sprintf("host=127.0.0.1 port=%s dbname=%s user=clerk password=%s sslmode=disable "+
		"options='-c search_path=trial,public'", parsed.Port(), parsed.Path[1:], pgtest.Password)
	openTestLedger(t, live+"&search_path=trial,public").post(sample{day: july15}, "")
	openTestLedger(t, keywords).post(sample{day: july16}, "")

	setDefault(t, live, "search_path = absent, public")
	_, err = Open(t.Context(), live, Create)
	refused(t, err, "starts with the schema absent")
	equal(t, "live days", ask(t, live, "SELECT day FROM public.runs"), "2026-07-14")
	equal(t, "trial days", ask(t, live, "SELECT day FROM trial.runs ORDER BY 1"), "2026-07-15 2026-07-16")
}

func TestAWriteIsOnTheLedgersTermsWhateverTheServersDefaults(t *testing.T) {
	t.Parallel()
	const terms = `SELECT setting FROM pg_settings WHERE name IN
		('idle_in_transaction_session_timeout', 'synchronous_commit', 'tcp_keepalives_idle') ORDER BY name`
	direct := pgtest.URL(t)
	setDefault(t, direct, "synchronous_commit = off")
	setDefault(t, direct, "tcp_keepalives_idle = 7200")
	pooled := pgtest.Bouncer(t, direct)
	for _, location := range []string{direct, pooled} {
		must(t, openTestLedger(t, location).write(t.Context(), func(writing *tx) error {
			settings, err := queryColumn[string](t.Context(), writing, terms)
			equal(t, "a writer's terms", fmt.Sprint(settings), "[60000 on 20]")
			return err
		}))
	}
	for range 3 {
		equal(t, "what the pooler's next client finds", ask(t, pooled, terms), "0 off 7200")
	}

	setDefault(t, direct, "synchronous_commit = remote_apply")
	stronger, err := queryColumn[string](t.Context(), openTestLedger(t, direct).db, "SHOW synchronous_commit")
	must(t, err)
	equal(t, "a stronger setting", stronger[0], "remote_apply")

	primary, err := Open(t.Context(), direct+"&target_session_attrs=read-write", ReadOnly)
	must(t, err)
	must(t, primary.Close())
}

func TestTwoLedgersShareAPooler(t *testing.T) {
	t.Parallel()
	direct := pgtest.URL(t)
	pooled := pgtest.Bouncer(t, direct)
	live := openTestLedger(t, pooled)
	trial := openTestLedger(t, pooled+"&search_path=trial,public")
	live.post(sample{day: july14}, "")
	trial.writeSampleMonth()
	live.post(sample{day: july15}, "")
	equal(t, "live runs", len(live.books().Runs(Period{})), 2)
	equal(t, "trial runs", fmt.Sprint(trial.verify().Runs), ask(t, direct, "SELECT COUNT(*) FROM trial.runs"))

	reader, err := Open(t.Context(), pooled, ReadOnly)
	must(t, err)
	defer reader.Close()
	if _, err := reader.Post(t.Context(), sample{day: july16}.prepare(t), Note{}); err == nil {
		t.Error("a reader posted")
	}
	live.post(sample{day: july16}, "") // the reader has left no connection read-only
}

func TestSeveralProcessesCanMakeOneLedger(t *testing.T) {
	t.Parallel()
	location := pgtest.URL(t) + "&search_path=books"
	var group errgroup.Group
	for range 3 {
		group.Go(func() error {
			l, err := Open(t.Context(), location, Create)
			if err != nil {
				return err
			}
			return l.Close()
		})
	}
	must(t, group.Wait())
}

const shortLimit = "&idle_in_transaction_session_timeout=2s"

func TestALongComputationKeepsItsTransaction(t *testing.T) {
	t.Parallel()
	d := openTestLedger(t, pgtest.URL(t)+shortLimit)
	must(t, d.snapshot(t.Context(), func(reading querier) error {
		must(t, d.write(t.Context(), func(writing *tx) error {
			time.Sleep(3 * time.Second)
			_, err := lastLeaf(t.Context(), writing)
			return err
		}))
		_, err := lastLeaf(t.Context(), reading)
		return err
	}))
}

// A pausedReader calls pause when it is first read, and has no data.
type pausedReader struct{ pause func() }

func (r pausedReader) Read([]byte) (int, error) {
	r.pause()
	return 0, io.EOF
}

func TestAFrozenWriterLosesItsLock(t *testing.T) {
	t.Parallel()
	run, wait := concurrently(t)
	defer wait()
	for name, midCopy := range map[string]bool{"between statements": false, "in the middle of COPY": true} {
		run(name, func(t *testing.T) {
			location := pgtest.URL(t) + shortLimit
			link := pgtest.NewLink(t, location)
			frozen := openTestLedger(t, link.URL)
			next := openTestLedger(t, location)
			ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
			defer cancel()
			var overtaking error
			overtake := func() { overtaking = next.write(ctx, func(*tx) error { return nil }) }
			err := frozen.write(t.Context(), func(writing *tx) error {
				if midCopy {
					return postgres.CopyFrom(t.Context(), writing.conn, "COPY log FROM STDIN", pausedReader{overtake})
				}
				thaw := link.Freeze()
				overtake()
				thaw()
				return nil
			})
			must(t, overtaking)
			equal(t, fmt.Sprintf("%v is an outage", err), postgres.IsOutage(err), true)
		})
	}
}

func TestAnOutageIsNeverCalledDamage(t *testing.T) {
	t.Parallel()
	link := pgtest.NewLink(t, pgtest.URL(t)+"&default_query_exec_mode=exec") // one request a query
	d := openTestLedger(t, link.URL)
	d.post(sample{day: "2026-07-31"}, "")
	d.close()
	outages := 0
	for request := 1; ; request++ {
		link.CutAt(0)
		must(t, d.db.PingContext(t.Context()))
		link.CutAt(request)
		err := d.Replay(t.Context(), "2026-07-31")
		if !link.WasCut() {
			must(t, err)
			break
		}
		if err != nil {
			outages++
			if errors.Is(err, ErrDamaged) || !strings.Contains(err.Error(), "lost the connection") {
				t.Errorf("a cut at request %d gave: %v", request, err)
			}
		}
	}
	equal(t, "most cuts were noticed", outages > 10, true)
}

func TestOtherZoneRulesAreNotCalledDamage(t *testing.T) {
	t.Parallel()
	d := openTestLedger(t, places["sqlite"](t))
	m, err := sample{day: july15, settings: "timezone,Pacific/Kiritimati\n"}.read()
	must(t, err)
	m.Zone = time.FixedZone("Pacific/Kiritimati", -10*3600) // as its clocks once were
	for i := range m.Results {
		m.Results[i].Start = m.Results[i].Start.In(m.Zone)
	}
	day, err := Settle(m, july15)
	must(t, err)
	_, err = d.Post(t.Context(), day, Note{})
	must(t, err)
	_, err = d.Verify(t.Context(), Checks{Replay: true})
	if errors.Is(err, ErrDamaged) || !strings.Contains(fmt.Sprint(err), "other zone rules for Pacific/Kiritimati") {
		t.Errorf("the replay gave %v", err)
	}
}

func TestTextDoesNotDependOnTheServersEncoding(t *testing.T) {
	t.Parallel()
	const names = "SELECT DISTINCT participant FROM %s.statement WHERE participant > 'Z'"
	location := pgtest.URL(t)
	setDefault(t, location, "client_encoding = LATIN1")
	openTestLedger(t, location).post(sample{day: july15}, "")
	openTestLedger(t, location).verify()
	equal(t, "the name in the view", ask(t, location, fmt.Sprintf(names, "public")), "Über")

	postAsTheFirstRelease(t, location+"&search_path=old")
	equal(t, "the name as it was stored", ask(t, location, fmt.Sprintf(names, "old")), "Ã\u009cber")
	openTestLedger(t, location+"&search_path=old").verify()

	pgtest.Exec(t, location, "CREATE DATABASE western ENCODING 'LATIN1' TEMPLATE template0")
	parsed, err := url.Parse(location)
	must(t, err)
	parsed.Path = "/western"
	_, err = Open(t.Context(), parsed.String(), Create)
	refused(t, err, "has the encoding LATIN1")
	postAsTheFirstRelease(t, parsed.String())
	openTestLedger(t, parsed.String()).verify()
}

// postAsTheFirstRelease makes a ledger without telling the server that its text is UTF-8.
func postAsTheFirstRelease(t *testing.T, location string) {
	t.Helper()
	database, err := postgres.Find(t.Context(), location)
	must(t, err)
	database.UseDefaultEncoding()
	database.Encoding = "UTF8" // so that it is not refused
	l := &Ledger{db: database.Open(false), engine: postgresSchema{database}, now: time.Now, onWait: func(string) {}}
	defer l.Close()
	must(t, l.bringUpToDate(t.Context(), Create))
	testLedger{Ledger: l, t: t}.post(sample{day: july15}, "")
}

func TestNoWaitIsSilent(t *testing.T) {
	t.Parallel()
	read := func(ctx context.Context, l *Ledger) error { _, err := l.Read(ctx, AsOf{}); return err }
	post := func(ctx context.Context, l *Ledger) error {
		day, err := sample{day: july16}.settle()
		if err == nil {
			_, err = l.Post(ctx, day, Note{})
		}
		return err
	}
	run, wait := concurrently(t)
	defer wait()
	for name, c := range map[string]struct {
		engine, obstacle string
		do               func(context.Context, *Ledger) error
	}{
		"opening behind a commit":         {"sqlite", "BEGIN EXCLUSIVE", read},
		"a commit behind a reader":        {"sqlite", "BEGIN; SELECT COUNT(*) FROM runs", post},
		"a reader behind a table's lock":  {"postgres", "BEGIN; LOCK TABLE runs", read},
		"an insert behind a table's lock": {"postgres", "BEGIN; LOCK TABLE runs IN EXCLUSIVE MODE", post},
	} {
		run(name, func(t *testing.T) {
			d := openTestLedger(t, places[c.engine](t))
			d.post(sample{day: july15}, "")
			holder, err := d.db.Conn(t.Context())
			must(t, err)
			defer holder.Close()
			_, err = holder.ExecContext(t.Context(), c.obstacle)
			must(t, err)

			said := make(chan string, 100)
			done := make(chan error, 1)
			listening := waiting.WithListener(t.Context(), func(text string) { said <- text })
			ctx, cancel := context.WithTimeout(listening, time.Minute)
			defer cancel()
			go func() {
				l, err := Open(ctx, d.location, ReadWrite)
				if err == nil {
					err = errors.Join(c.do(ctx, l), l.Close())
				}
				done <- err
			}()
			select {
			case text := <-said:
				equal(t, text+" names the ledger", strings.Contains(text, d.String()), true)
			case err := <-done:
				t.Fatalf("it said nothing, and ended with %v", err)
			}
			_, err = holder.ExecContext(t.Context(), "ROLLBACK")
			must(t, errors.Join(err, <-done))
		})
	}
}

func TestAFilesCommitIsSyncedToTheEnd(t *testing.T) {
	const extra = 3
	level, err := queryInt(t.Context(), openTestLedger(t, places["sqlite"](t)).db, "PRAGMA synchronous")
	must(t, err)
	equal(t, "synchronous", level, extra)
}

func TestAKeyListedTwiceStillVerifies(t *testing.T) {
	t.Parallel()
	d := openTestLedger(t, places["sqlite"](t))
	d.post(sample{day: july15}, "")
	d.issue(wholeMonth(july))
	signed, err := d.Checkpoint(t.Context(), d.key)
	must(t, err)
	twice := []string{d.key.Public(), d.key.Public()}
	_, err = d.Verify(t.Context(), Checks{Checkpoint: signed, PublicKeys: twice})
	must(t, err)
	_, err = CheckReceipt(d.receipt(1), twice...)
	must(t, err)
}
