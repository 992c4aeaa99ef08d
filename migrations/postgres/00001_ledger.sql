-- +goose Up

-- Names sort by their bytes, as they do in SQLite and in Go.

-- The one market that this ledger holds, fixed by its first run.
CREATE TABLE market (
    origin   TEXT COLLATE "C" NOT NULL PRIMARY KEY,
    name     TEXT COLLATE "C" NOT NULL,
    currency TEXT COLLATE "C" NOT NULL,
    digits   BIGINT NOT NULL,
    timezone TEXT COLLATE "C" NOT NULL,
    scope    TEXT COLLATE "C" NOT NULL
);

-- The leaves of the Merkle log: one for each entry, run, key, invoice and payment.
CREATE TABLE log (
    leaf BIGINT NOT NULL PRIMARY KEY,
    hash TEXT COLLATE "C" NOT NULL
);

-- A run posts one version of a period: a day (2026-11-01) or a month's close (2026-11).
CREATE TABLE runs (
    leaf      BIGINT NOT NULL,
    salt      TEXT COLLATE "C" NOT NULL,
    run       BIGINT NOT NULL PRIMARY KEY,
    kind      TEXT COLLATE "C" NOT NULL CONSTRAINT known_kind CHECK (kind IN ('settle', 'void', 'close')),
    period    TEXT COLLATE "C" NOT NULL,
    version   BIGINT NOT NULL,
    day       TEXT COLLATE "C" NOT NULL,
    rules     BIGINT NOT NULL,
    posted_at TEXT COLLATE "C" NOT NULL,
    reason    TEXT COLLATE "C" NOT NULL,
    posted_by TEXT COLLATE "C" NOT NULL,
    seal_salt TEXT COLLATE "C" NOT NULL,
    CONSTRAINT one_run_a_version UNIQUE (period, version)
);

-- Input tables as Zstandard-compressed CSV, addressed by the SHA-256 of the CSV.
CREATE TABLE blobs (
    digest TEXT COLLATE "C" NOT NULL,
    part   BIGINT NOT NULL,
    data   BYTEA NOT NULL,
    PRIMARY KEY (digest, part)
);

CREATE TABLE inputs (
    period  TEXT COLLATE "C" NOT NULL,
    version BIGINT NOT NULL,
    name    TEXT COLLATE "C" NOT NULL,
    digest  TEXT COLLATE "C" NOT NULL,
    PRIMARY KEY (period, version, name)
);

-- One entry for each participant whose lines a run changed. The operator's own has no name.
CREATE TABLE entries (
    leaf        BIGINT NOT NULL,
    salt        TEXT COLLATE "C" NOT NULL,
    period      TEXT COLLATE "C" NOT NULL,
    version     BIGINT NOT NULL,
    participant TEXT COLLATE "C" NOT NULL,
    PRIMARY KEY (period, version, participant),
    CONSTRAINT entry_has_run FOREIGN KEY (period, version) REFERENCES runs (period, version)
        DEFERRABLE INITIALLY DEFERRED
);

-- Amounts, here and everywhere, count minor units. Positive is a debit.
CREATE TABLE postings (
    period      TEXT COLLATE "C" NOT NULL,
    version     BIGINT NOT NULL,
    participant TEXT COLLATE "C" NOT NULL,
    charge      TEXT COLLATE "C" NOT NULL,
    account     TEXT COLLATE "C" NOT NULL,
    amount      BIGINT NOT NULL,
    PRIMARY KEY (period, version, participant, charge, account),
    CONSTRAINT posting_has_entry FOREIGN KEY (period, version, participant) REFERENCES entries
        DEFERRABLE INITIALLY DEFERRED
);

-- Quantities, prices and weights are exact text: a decimal, or a fraction such as 100/3.
CREATE TABLE lines (
    period       TEXT COLLATE "C" NOT NULL,
    version      BIGINT NOT NULL,
    participant  TEXT COLLATE "C" NOT NULL,
    line         BIGINT NOT NULL,
    stage        TEXT COLLATE "C" NOT NULL,
    start        BIGINT NOT NULL,
    seconds      BIGINT NOT NULL,
    resource     TEXT COLLATE "C" NOT NULL,
    charge       TEXT COLLATE "C" NOT NULL,
    product      TEXT COLLATE "C" NOT NULL,
    region       TEXT COLLATE "C" NOT NULL,
    security     TEXT COLLATE "C" NOT NULL,
    quantity     TEXT COLLATE "C" NOT NULL,
    price        TEXT COLLATE "C" NOT NULL,
    weight       TEXT COLLATE "C" NOT NULL,
    total_weight TEXT COLLATE "C" NOT NULL,
    pool         BIGINT NOT NULL,
    amount       BIGINT NOT NULL,
    estimated    BIGINT NOT NULL,
    reverses     BIGINT NOT NULL,
    reason       TEXT COLLATE "C" NOT NULL,
    PRIMARY KEY (period, participant, version, line)
) PARTITION BY RANGE (period);

-- The next four tables hold each version whole, where lines and postings hold its differences.
CREATE TABLE intervals (
    period             TEXT COLLATE "C" NOT NULL,
    version            BIGINT NOT NULL,
    stage              TEXT COLLATE "C" NOT NULL,
    start              BIGINT NOT NULL,
    seconds            BIGINT NOT NULL,
    congestion_revenue BIGINT NOT NULL,
    loss_surplus       BIGINT NOT NULL,
    reserve_payments   BIGINT NOT NULL,
    reserve_imbalance  BIGINT NOT NULL,
    reserves_from_rent BIGINT NOT NULL,
    ftr_target         BIGINT NOT NULL,
    ftr_paid           BIGINT NOT NULL,
    ftr_collected      BIGINT NOT NULL,
    roundings          BIGINT NOT NULL,
    PRIMARY KEY (period, version, stage, start)
);

CREATE TABLE pools (
    period       TEXT COLLATE "C" NOT NULL,
    version      BIGINT NOT NULL,
    stage        TEXT COLLATE "C" NOT NULL,
    start        BIGINT NOT NULL,
    charge       TEXT COLLATE "C" NOT NULL,
    region       TEXT COLLATE "C" NOT NULL,
    product      TEXT COLLATE "C" NOT NULL,
    amount       BIGINT NOT NULL,
    total_weight TEXT COLLATE "C" NOT NULL,
    PRIMARY KEY (period, version, stage, start, charge, region, product)
);

CREATE TABLE loads (
    period      TEXT COLLATE "C" NOT NULL,
    version     BIGINT NOT NULL,
    stage       TEXT COLLATE "C" NOT NULL,
    start       BIGINT NOT NULL,
    participant TEXT COLLATE "C" NOT NULL,
    mw          TEXT COLLATE "C" NOT NULL,
    PRIMARY KEY (period, version, stage, start, participant)
);

CREATE TABLE rights (
    period  TEXT COLLATE "C" NOT NULL,
    version BIGINT NOT NULL,
    start   BIGINT NOT NULL,
    ftr     TEXT COLLATE "C" NOT NULL,
    holder  TEXT COLLATE "C" NOT NULL,
    target  BIGINT NOT NULL,
    paid    BIGINT NOT NULL,
    PRIMARY KEY (period, version, start, ftr)
);

-- An invoice keeps both parties' details as they were, so that it never changes.
CREATE TABLE invoices (
    leaf                 BIGINT NOT NULL,
    salt                 TEXT COLLATE "C" NOT NULL,
    number               BIGINT NOT NULL PRIMARY KEY,
    participant          TEXT COLLATE "C" NOT NULL,
    period               TEXT COLLATE "C" NOT NULL,
    amount               BIGINT NOT NULL,
    issued_at            TEXT COLLATE "C" NOT NULL,
    issued_by            TEXT COLLATE "C" NOT NULL,
    issued_on            TEXT COLLATE "C" NOT NULL,
    due_on               TEXT COLLATE "C" NOT NULL,
    name                 TEXT COLLATE "C" NOT NULL,
    address              TEXT COLLATE "C" NOT NULL,
    operator             TEXT COLLATE "C" NOT NULL,
    operator_address     TEXT COLLATE "C" NOT NULL,
    payment_instructions TEXT COLLATE "C" NOT NULL,
    checkpoint           BIGINT NOT NULL
);

-- Which invoice billed an entry. The key keeps an entry from being billed twice.
CREATE TABLE billed (
    period      TEXT COLLATE "C" NOT NULL,
    version     BIGINT NOT NULL,
    participant TEXT COLLATE "C" NOT NULL,
    invoice     BIGINT NOT NULL,
    entry_hash  TEXT COLLATE "C" NOT NULL,
    PRIMARY KEY (period, version, participant),
    CONSTRAINT billed_has_invoice FOREIGN KEY (invoice) REFERENCES invoices DEFERRABLE INITIALLY DEFERRED
);
CREATE INDEX billed_by_invoice ON billed (invoice);

CREATE TABLE payments (
    leaf        BIGINT NOT NULL,
    salt        TEXT COLLATE "C" NOT NULL,
    reference   TEXT COLLATE "C" NOT NULL PRIMARY KEY,
    invoice     BIGINT NOT NULL,
    participant TEXT COLLATE "C" NOT NULL,
    day         TEXT COLLATE "C" NOT NULL,
    amount      BIGINT NOT NULL,
    recorded_at TEXT COLLATE "C" NOT NULL,
    recorded_by TEXT COLLATE "C" NOT NULL,
    CONSTRAINT payment_has_invoice FOREIGN KEY (invoice) REFERENCES invoices
);

-- The public halves of the keys that have signed checkpoints.
CREATE TABLE signers (
    leaf       BIGINT NOT NULL,
    salt       TEXT COLLATE "C" NOT NULL,
    public_key TEXT COLLATE "C" NOT NULL PRIMARY KEY,
    added_at   TEXT COLLATE "C" NOT NULL
);

-- The signed checkpoints that invoices' receipts lead to.
CREATE TABLE checkpoints (
    size BIGINT NOT NULL PRIMARY KEY,
    note TEXT COLLATE "C" NOT NULL
);

-- The views are for people's own tools; docs/ledger.md describes them.
CREATE VIEW line_items AS
SELECT r.day, r.run, l.version, l.participant, l.line, NULLIF(l.stage, '') AS stage,
    CASE WHEN l.stage <> '' THEN to_timestamp(l.start) END AS start, NULLIF(l.seconds, 0) AS seconds,
    l.resource, l.charge, l.product, l.region, l.security,
    NULLIF(l.quantity, '') AS quantity, NULLIF(l.price, '') AS price,
    NULLIF(l.weight, '') AS weight, NULLIF(l.total_weight, '') AS total_weight, NULLIF(l.pool, 0) AS pool_minor,
    l.amount AS amount_minor, l.estimated, NULLIF(l.reverses, 0) AS reverses, l.reason
FROM lines l JOIN runs r ON r.period = l.period AND r.version = l.version;

CREATE VIEW statement AS
SELECT r.day, p.participant, p.charge, SUM(p.amount) AS amount_minor
FROM postings p JOIN runs r ON r.period = p.period AND r.version = p.version
WHERE p.account = 'participant:' || p.participant
GROUP BY r.day, p.participant, p.charge
HAVING SUM(p.amount) <> 0;

CREATE VIEW journal AS
SELECT r.day, r.run, p.participant, p.charge, p.account, p.amount AS amount_minor
FROM postings p JOIN runs r ON r.period = p.period AND r.version = p.version
UNION ALL SELECT day, NULL, participant, 'payment', 'participant:' || participant, -amount FROM payments
UNION ALL SELECT day, NULL, participant, 'payment', 'operator:cash', amount FROM payments;

CREATE VIEW balances AS
SELECT account, SUM(amount_minor) AS balance_minor FROM journal GROUP BY account;

CREATE VIEW interval_totals AS
SELECT i.period AS day, i.version, i.stage, to_timestamp(i.start) AS start, i.seconds,
    i.congestion_revenue AS congestion_revenue_minor, i.loss_surplus AS loss_surplus_minor,
    i.reserve_payments AS reserve_payments_minor, i.reserve_imbalance AS reserve_imbalance_minor,
    i.ftr_target AS ftr_target_minor, i.ftr_paid AS ftr_paid_minor, i.ftr_collected AS ftr_collected_minor
FROM intervals i
WHERE i.version = (SELECT MAX(version) FROM runs WHERE period = i.period);

-- +goose StatementBegin
CREATE FUNCTION refuse_change() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    RAISE EXCEPTION 'the ledger is append-only';
END $$;

CREATE FUNCTION guard(name text) RETURNS void LANGUAGE plpgsql AS $$
BEGIN
    EXECUTE format('CREATE TRIGGER append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON %I EXECUTE FUNCTION refuse_change()', name);
    EXECUTE format('ALTER TABLE %I ENABLE ALWAYS TRIGGER append_only', name);
END $$;

SELECT guard(name) FROM unnest(ARRAY[
    'market', 'log', 'runs', 'blobs', 'inputs', 'entries', 'postings', 'lines', 'intervals',
    'pools', 'loads', 'rights', 'invoices', 'billed', 'payments', 'signers', 'checkpoints']) AS name;

-- An entry is written after its postings, and only if they balance; then it takes no more.
CREATE FUNCTION check_entry() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    IF (SELECT SUM(amount) FROM postings WHERE (period, version, participant) = (NEW.period, NEW.version, NEW.participant)) <> 0 THEN
        RAISE EXCEPTION 'the entry does not balance';
    END IF;
    RETURN NEW;
END $$;
CREATE TRIGGER balance BEFORE INSERT ON entries FOR EACH ROW EXECUTE FUNCTION check_entry();

CREATE FUNCTION check_posting() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    IF EXISTS (SELECT FROM entries WHERE (period, version, participant) = (NEW.period, NEW.version, NEW.participant)) THEN
        RAISE EXCEPTION 'the ledger is append-only';
    END IF;
    RETURN NEW;
END $$;
CREATE TRIGGER no_rewrite BEFORE INSERT ON postings FOR EACH ROW EXECUTE FUNCTION check_posting();

-- Nothing is added to a run once its own row is there.
CREATE FUNCTION check_run_is_open() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    IF EXISTS (SELECT FROM (SELECT DISTINCT period, version FROM added) AS touched JOIN runs USING (period, version)) THEN
        RAISE EXCEPTION 'the ledger is append-only';
    END IF;
    RETURN NULL;
END $$;

CREATE FUNCTION seal(name text) RETURNS void LANGUAGE plpgsql AS $$
BEGIN
    EXECUTE format('CREATE TRIGGER no_rewrite AFTER INSERT ON %I REFERENCING NEW TABLE AS added EXECUTE FUNCTION check_run_is_open()', name);
END $$;

SELECT seal(name) FROM unnest(ARRAY['inputs', 'entries', 'lines', 'intervals', 'pools', 'loads', 'rights']) AS name;

-- open_month makes and guards the partition for a month's lines. It runs as the
-- schema's owner, so that clerks need no right to change the schema.
CREATE FUNCTION open_month(month text) RETURNS void LANGUAGE plpgsql SECURITY DEFINER AS $$
DECLARE
    name text := 'lines_' || replace(month, '-', '_');
BEGIN
    IF month !~ '^[0-9]{4}-[0-9]{2}$' THEN
        RAISE EXCEPTION '% is not a month', month;
    END IF;
    IF to_regclass(name) IS NULL THEN
        -- Attaching, unlike PARTITION OF, does not wait for readers.
        EXECUTE format('CREATE TABLE %I (LIKE lines INCLUDING ALL)', name);
        PERFORM guard(name), seal(name);
        EXECUTE format('ALTER TABLE lines ATTACH PARTITION %I FOR VALUES FROM (%L) TO (%L)', name, month, month || '~');
    END IF;
END $$;
REVOKE EXECUTE ON FUNCTION guard, seal, open_month FROM PUBLIC;

-- With pg_temp last, no temporary table can stand in for one of ours.
DO $$
DECLARE
    name text;
BEGIN
    FOREACH name IN ARRAY ARRAY['guard', 'seal', 'check_entry', 'check_posting', 'check_run_is_open', 'open_month'] LOOP
        EXECUTE format('ALTER FUNCTION %I SET search_path = %I, pg_temp', name, current_schema());
    END LOOP;
END $$;
-- +goose StatementEnd
