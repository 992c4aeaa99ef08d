-- +goose Up

-- The one market that this ledger holds, fixed by its first run.
CREATE TABLE market (
    origin   TEXT NOT NULL PRIMARY KEY,
    name     TEXT NOT NULL,
    currency TEXT NOT NULL,
    digits   INTEGER NOT NULL,
    timezone TEXT NOT NULL,
    scope    TEXT NOT NULL
) STRICT;

-- The leaves of the Merkle log: one for each entry, run, key, invoice and payment.
CREATE TABLE log (
    leaf INTEGER NOT NULL PRIMARY KEY,
    hash TEXT NOT NULL
) STRICT;

-- A run posts one version of a period: a day (2026-11-01) or a month's close (2026-11).
CREATE TABLE runs (
    leaf      INTEGER NOT NULL,
    salt      TEXT NOT NULL,
    run       INTEGER NOT NULL PRIMARY KEY,
    kind      TEXT NOT NULL CONSTRAINT known_kind CHECK (kind IN ('settle', 'void', 'close')),
    period    TEXT NOT NULL,
    version   INTEGER NOT NULL,
    day       TEXT NOT NULL,
    rules     INTEGER NOT NULL,
    posted_at TEXT NOT NULL,
    reason    TEXT NOT NULL,
    posted_by TEXT NOT NULL,
    seal_salt TEXT NOT NULL,
    CONSTRAINT one_run_a_version UNIQUE (period, version)
) STRICT;

-- Input tables as Zstandard-compressed CSV, addressed by the SHA-256 of the CSV.
CREATE TABLE blobs (
    digest TEXT NOT NULL,
    part   INTEGER NOT NULL,
    data   BLOB NOT NULL,
    PRIMARY KEY (digest, part)
) STRICT;

CREATE TABLE inputs (
    period  TEXT NOT NULL,
    version INTEGER NOT NULL,
    name    TEXT NOT NULL,
    digest  TEXT NOT NULL,
    PRIMARY KEY (period, version, name)
) STRICT, WITHOUT ROWID;

-- One entry for each participant whose lines a run changed. The operator's own has no name.
CREATE TABLE entries (
    leaf        INTEGER NOT NULL,
    salt        TEXT NOT NULL,
    period      TEXT NOT NULL,
    version     INTEGER NOT NULL,
    participant TEXT NOT NULL,
    PRIMARY KEY (period, version, participant),
    CONSTRAINT entry_has_run FOREIGN KEY (period, version) REFERENCES runs (period, version)
        DEFERRABLE INITIALLY DEFERRED
) STRICT, WITHOUT ROWID;

-- Amounts, here and everywhere, count minor units. Positive is a debit.
CREATE TABLE postings (
    period      TEXT NOT NULL,
    version     INTEGER NOT NULL,
    participant TEXT NOT NULL,
    charge      TEXT NOT NULL,
    account     TEXT NOT NULL,
    amount      INTEGER NOT NULL,
    PRIMARY KEY (period, version, participant, charge, account),
    CONSTRAINT posting_has_entry FOREIGN KEY (period, version, participant) REFERENCES entries
        DEFERRABLE INITIALLY DEFERRED
) STRICT, WITHOUT ROWID;

-- Quantities, prices and weights are exact text: a decimal, or a fraction such as 100/3.
CREATE TABLE lines (
    period       TEXT NOT NULL,
    version      INTEGER NOT NULL,
    participant  TEXT NOT NULL,
    line         INTEGER NOT NULL,
    stage        TEXT NOT NULL,
    start        INTEGER NOT NULL,
    seconds      INTEGER NOT NULL,
    resource     TEXT NOT NULL,
    charge       TEXT NOT NULL,
    product      TEXT NOT NULL,
    region       TEXT NOT NULL,
    security     TEXT NOT NULL,
    quantity     TEXT NOT NULL,
    price        TEXT NOT NULL,
    weight       TEXT NOT NULL,
    total_weight TEXT NOT NULL,
    pool         INTEGER NOT NULL,
    amount       INTEGER NOT NULL,
    estimated    INTEGER NOT NULL,
    reverses     INTEGER NOT NULL,
    reason       TEXT NOT NULL,
    PRIMARY KEY (period, participant, version, line)
) STRICT, WITHOUT ROWID;

-- The next four tables hold each version whole, where lines and postings hold its differences.
CREATE TABLE intervals (
    period             TEXT NOT NULL,
    version            INTEGER NOT NULL,
    stage              TEXT NOT NULL,
    start              INTEGER NOT NULL,
    seconds            INTEGER NOT NULL,
    congestion_revenue INTEGER NOT NULL,
    loss_surplus       INTEGER NOT NULL,
    reserve_payments   INTEGER NOT NULL,
    reserve_imbalance  INTEGER NOT NULL,
    reserves_from_rent INTEGER NOT NULL,
    ftr_target         INTEGER NOT NULL,
    ftr_paid           INTEGER NOT NULL,
    ftr_collected      INTEGER NOT NULL,
    roundings          INTEGER NOT NULL,
    PRIMARY KEY (period, version, stage, start)
) STRICT, WITHOUT ROWID;

CREATE TABLE pools (
    period       TEXT NOT NULL,
    version      INTEGER NOT NULL,
    stage        TEXT NOT NULL,
    start        INTEGER NOT NULL,
    charge       TEXT NOT NULL,
    region       TEXT NOT NULL,
    product      TEXT NOT NULL,
    amount       INTEGER NOT NULL,
    total_weight TEXT NOT NULL,
    PRIMARY KEY (period, version, stage, start, charge, region, product)
) STRICT, WITHOUT ROWID;

CREATE TABLE loads (
    period      TEXT NOT NULL,
    version     INTEGER NOT NULL,
    stage       TEXT NOT NULL,
    start       INTEGER NOT NULL,
    participant TEXT NOT NULL,
    mw          TEXT NOT NULL,
    PRIMARY KEY (period, version, stage, start, participant)
) STRICT, WITHOUT ROWID;

CREATE TABLE rights (
    period  TEXT NOT NULL,
    version INTEGER NOT NULL,
    start   INTEGER NOT NULL,
    ftr     TEXT NOT NULL,
    holder  TEXT NOT NULL,
    target  INTEGER NOT NULL,
    paid    INTEGER NOT NULL,
    PRIMARY KEY (period, version, start, ftr)
) STRICT, WITHOUT ROWID;

-- An invoice keeps both parties' details as they were, so that it never changes.
CREATE TABLE invoices (
    leaf                 INTEGER NOT NULL,
    salt                 TEXT NOT NULL,
    number               INTEGER NOT NULL PRIMARY KEY,
    participant          TEXT NOT NULL,
    period               TEXT NOT NULL,
    amount               INTEGER NOT NULL,
    issued_at            TEXT NOT NULL,
    issued_by            TEXT NOT NULL,
    issued_on            TEXT NOT NULL,
    due_on               TEXT NOT NULL,
    name                 TEXT NOT NULL,
    address              TEXT NOT NULL,
    operator             TEXT NOT NULL,
    operator_address     TEXT NOT NULL,
    payment_instructions TEXT NOT NULL,
    checkpoint           INTEGER NOT NULL
) STRICT;

-- Which invoice billed an entry. The key keeps an entry from being billed twice.
CREATE TABLE billed (
    period      TEXT NOT NULL,
    version     INTEGER NOT NULL,
    participant TEXT NOT NULL,
    invoice     INTEGER NOT NULL,
    entry_hash  TEXT NOT NULL,
    PRIMARY KEY (period, version, participant),
    CONSTRAINT billed_has_invoice FOREIGN KEY (invoice) REFERENCES invoices DEFERRABLE INITIALLY DEFERRED
) STRICT, WITHOUT ROWID;
CREATE INDEX billed_by_invoice ON billed (invoice);

CREATE TABLE payments (
    leaf        INTEGER NOT NULL,
    salt        TEXT NOT NULL,
    reference   TEXT NOT NULL PRIMARY KEY,
    invoice     INTEGER NOT NULL,
    participant TEXT NOT NULL,
    day         TEXT NOT NULL,
    amount      INTEGER NOT NULL,
    recorded_at TEXT NOT NULL,
    recorded_by TEXT NOT NULL,
    CONSTRAINT payment_has_invoice FOREIGN KEY (invoice) REFERENCES invoices
) STRICT;

-- The public halves of the keys that have signed checkpoints.
CREATE TABLE signers (
    leaf       INTEGER NOT NULL,
    salt       TEXT NOT NULL,
    public_key TEXT NOT NULL PRIMARY KEY,
    added_at   TEXT NOT NULL
) STRICT;

-- The signed checkpoints that invoices' receipts lead to.
CREATE TABLE checkpoints (
    size INTEGER NOT NULL PRIMARY KEY,
    note TEXT NOT NULL
) STRICT;

-- The views are for people's own tools; docs/ledger.md describes them.
CREATE VIEW line_items AS
SELECT r.day, r.run, l.version, l.participant, l.line, NULLIF(l.stage, '') AS stage,
    CASE WHEN l.stage <> '' THEN strftime('%Y-%m-%dT%H:%M:%SZ', l.start, 'unixepoch') END AS start, NULLIF(l.seconds, 0) AS seconds,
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
SELECT i.period AS day, i.version, i.stage, strftime('%Y-%m-%dT%H:%M:%SZ', i.start, 'unixepoch') AS start, i.seconds,
    i.congestion_revenue AS congestion_revenue_minor, i.loss_surplus AS loss_surplus_minor,
    i.reserve_payments AS reserve_payments_minor, i.reserve_imbalance AS reserve_imbalance_minor,
    i.ftr_target AS ftr_target_minor, i.ftr_paid AS ftr_paid_minor, i.ftr_collected AS ftr_collected_minor
FROM intervals i
WHERE i.version = (SELECT MAX(version) FROM runs WHERE period = i.period);

-- +goose StatementBegin
-- Nothing is updated or deleted.
CREATE TRIGGER market_no_update BEFORE UPDATE ON market BEGIN SELECT RAISE(ABORT, 'the ledger is append-only'); END;
CREATE TRIGGER market_no_delete BEFORE DELETE ON market BEGIN SELECT RAISE(ABORT, 'the ledger is append-only'); END;
CREATE TRIGGER log_no_update BEFORE UPDATE ON log BEGIN SELECT RAISE(ABORT, 'the ledger is append-only'); END;
CREATE TRIGGER log_no_delete BEFORE DELETE ON log BEGIN SELECT RAISE(ABORT, 'the ledger is append-only'); END;
CREATE TRIGGER runs_no_update BEFORE UPDATE ON runs BEGIN SELECT RAISE(ABORT, 'the ledger is append-only'); END;
CREATE TRIGGER runs_no_delete BEFORE DELETE ON runs BEGIN SELECT RAISE(ABORT, 'the ledger is append-only'); END;
CREATE TRIGGER blobs_no_update BEFORE UPDATE ON blobs BEGIN SELECT RAISE(ABORT, 'the ledger is append-only'); END;
CREATE TRIGGER blobs_no_delete BEFORE DELETE ON blobs BEGIN SELECT RAISE(ABORT, 'the ledger is append-only'); END;
CREATE TRIGGER inputs_no_update BEFORE UPDATE ON inputs BEGIN SELECT RAISE(ABORT, 'the ledger is append-only'); END;
CREATE TRIGGER inputs_no_delete BEFORE DELETE ON inputs BEGIN SELECT RAISE(ABORT, 'the ledger is append-only'); END;
CREATE TRIGGER entries_no_update BEFORE UPDATE ON entries BEGIN SELECT RAISE(ABORT, 'the ledger is append-only'); END;
CREATE TRIGGER entries_no_delete BEFORE DELETE ON entries BEGIN SELECT RAISE(ABORT, 'the ledger is append-only'); END;
CREATE TRIGGER postings_no_update BEFORE UPDATE ON postings BEGIN SELECT RAISE(ABORT, 'the ledger is append-only'); END;
CREATE TRIGGER postings_no_delete BEFORE DELETE ON postings BEGIN SELECT RAISE(ABORT, 'the ledger is append-only'); END;
CREATE TRIGGER lines_no_update BEFORE UPDATE ON lines BEGIN SELECT RAISE(ABORT, 'the ledger is append-only'); END;
CREATE TRIGGER lines_no_delete BEFORE DELETE ON lines BEGIN SELECT RAISE(ABORT, 'the ledger is append-only'); END;
CREATE TRIGGER intervals_no_update BEFORE UPDATE ON intervals BEGIN SELECT RAISE(ABORT, 'the ledger is append-only'); END;
CREATE TRIGGER intervals_no_delete BEFORE DELETE ON intervals BEGIN SELECT RAISE(ABORT, 'the ledger is append-only'); END;
CREATE TRIGGER pools_no_update BEFORE UPDATE ON pools BEGIN SELECT RAISE(ABORT, 'the ledger is append-only'); END;
CREATE TRIGGER pools_no_delete BEFORE DELETE ON pools BEGIN SELECT RAISE(ABORT, 'the ledger is append-only'); END;
CREATE TRIGGER loads_no_update BEFORE UPDATE ON loads BEGIN SELECT RAISE(ABORT, 'the ledger is append-only'); END;
CREATE TRIGGER loads_no_delete BEFORE DELETE ON loads BEGIN SELECT RAISE(ABORT, 'the ledger is append-only'); END;
CREATE TRIGGER rights_no_update BEFORE UPDATE ON rights BEGIN SELECT RAISE(ABORT, 'the ledger is append-only'); END;
CREATE TRIGGER rights_no_delete BEFORE DELETE ON rights BEGIN SELECT RAISE(ABORT, 'the ledger is append-only'); END;
CREATE TRIGGER invoices_no_update BEFORE UPDATE ON invoices BEGIN SELECT RAISE(ABORT, 'the ledger is append-only'); END;
CREATE TRIGGER invoices_no_delete BEFORE DELETE ON invoices BEGIN SELECT RAISE(ABORT, 'the ledger is append-only'); END;
CREATE TRIGGER billed_no_update BEFORE UPDATE ON billed BEGIN SELECT RAISE(ABORT, 'the ledger is append-only'); END;
CREATE TRIGGER billed_no_delete BEFORE DELETE ON billed BEGIN SELECT RAISE(ABORT, 'the ledger is append-only'); END;
CREATE TRIGGER payments_no_update BEFORE UPDATE ON payments BEGIN SELECT RAISE(ABORT, 'the ledger is append-only'); END;
CREATE TRIGGER payments_no_delete BEFORE DELETE ON payments BEGIN SELECT RAISE(ABORT, 'the ledger is append-only'); END;
CREATE TRIGGER signers_no_update BEFORE UPDATE ON signers BEGIN SELECT RAISE(ABORT, 'the ledger is append-only'); END;
CREATE TRIGGER signers_no_delete BEFORE DELETE ON signers BEGIN SELECT RAISE(ABORT, 'the ledger is append-only'); END;
CREATE TRIGGER checkpoints_no_update BEFORE UPDATE ON checkpoints BEGIN SELECT RAISE(ABORT, 'the ledger is append-only'); END;
CREATE TRIGGER checkpoints_no_delete BEFORE DELETE ON checkpoints BEGIN SELECT RAISE(ABORT, 'the ledger is append-only'); END;

-- INSERT OR REPLACE fires no delete trigger, so it is refused here, and so is adding to what is posted.
CREATE TRIGGER market_no_rewrite BEFORE INSERT ON market
    WHEN EXISTS (SELECT 1 FROM market)
    BEGIN SELECT RAISE(ABORT, 'the ledger is append-only'); END;
CREATE TRIGGER log_no_rewrite BEFORE INSERT ON log
    WHEN EXISTS (SELECT 1 FROM log WHERE leaf >= NEW.leaf)
    BEGIN SELECT RAISE(ABORT, 'the ledger is append-only'); END;
CREATE TRIGGER runs_no_rewrite BEFORE INSERT ON runs
    WHEN EXISTS (SELECT 1 FROM runs WHERE run >= NEW.run OR period = NEW.period AND version = NEW.version)
    BEGIN SELECT RAISE(ABORT, 'the ledger is append-only'); END;
CREATE TRIGGER blobs_no_rewrite BEFORE INSERT ON blobs
    WHEN EXISTS (SELECT 1 FROM blobs WHERE digest = NEW.digest AND part = NEW.part)
    BEGIN SELECT RAISE(ABORT, 'the ledger is append-only'); END;
CREATE TRIGGER inputs_no_rewrite BEFORE INSERT ON inputs
    WHEN EXISTS (SELECT 1 FROM runs WHERE period = NEW.period AND version = NEW.version)
    BEGIN SELECT RAISE(ABORT, 'the ledger is append-only'); END;
CREATE TRIGGER entries_no_rewrite BEFORE INSERT ON entries
    WHEN EXISTS (SELECT 1 FROM runs WHERE period = NEW.period AND version = NEW.version)
    BEGIN SELECT RAISE(ABORT, 'the ledger is append-only'); END;
CREATE TRIGGER postings_no_rewrite BEFORE INSERT ON postings
    WHEN EXISTS (SELECT 1 FROM entries WHERE period = NEW.period AND version = NEW.version AND participant = NEW.participant)
    BEGIN SELECT RAISE(ABORT, 'the ledger is append-only'); END;
CREATE TRIGGER lines_no_rewrite BEFORE INSERT ON lines
    WHEN EXISTS (SELECT 1 FROM runs WHERE period = NEW.period AND version = NEW.version)
    BEGIN SELECT RAISE(ABORT, 'the ledger is append-only'); END;
CREATE TRIGGER intervals_no_rewrite BEFORE INSERT ON intervals
    WHEN EXISTS (SELECT 1 FROM runs WHERE period = NEW.period AND version = NEW.version)
    BEGIN SELECT RAISE(ABORT, 'the ledger is append-only'); END;
CREATE TRIGGER pools_no_rewrite BEFORE INSERT ON pools
    WHEN EXISTS (SELECT 1 FROM runs WHERE period = NEW.period AND version = NEW.version)
    BEGIN SELECT RAISE(ABORT, 'the ledger is append-only'); END;
CREATE TRIGGER loads_no_rewrite BEFORE INSERT ON loads
    WHEN EXISTS (SELECT 1 FROM runs WHERE period = NEW.period AND version = NEW.version)
    BEGIN SELECT RAISE(ABORT, 'the ledger is append-only'); END;
CREATE TRIGGER rights_no_rewrite BEFORE INSERT ON rights
    WHEN EXISTS (SELECT 1 FROM runs WHERE period = NEW.period AND version = NEW.version)
    BEGIN SELECT RAISE(ABORT, 'the ledger is append-only'); END;
CREATE TRIGGER invoices_no_rewrite BEFORE INSERT ON invoices
    WHEN EXISTS (SELECT 1 FROM invoices WHERE number >= NEW.number)
    BEGIN SELECT RAISE(ABORT, 'the ledger is append-only'); END;
CREATE TRIGGER billed_no_rewrite BEFORE INSERT ON billed
    WHEN EXISTS (SELECT 1 FROM billed WHERE period = NEW.period AND version = NEW.version AND participant = NEW.participant)
    BEGIN SELECT RAISE(ABORT, 'the ledger is append-only'); END;
CREATE TRIGGER payments_no_rewrite BEFORE INSERT ON payments
    WHEN EXISTS (SELECT 1 FROM payments WHERE reference = NEW.reference)
    BEGIN SELECT RAISE(ABORT, 'the ledger is append-only'); END;
CREATE TRIGGER signers_no_rewrite BEFORE INSERT ON signers
    WHEN EXISTS (SELECT 1 FROM signers WHERE public_key = NEW.public_key)
    BEGIN SELECT RAISE(ABORT, 'the ledger is append-only'); END;
CREATE TRIGGER checkpoints_no_rewrite BEFORE INSERT ON checkpoints
    WHEN EXISTS (SELECT 1 FROM checkpoints WHERE size = NEW.size)
    BEGIN SELECT RAISE(ABORT, 'the ledger is append-only'); END;

-- An entry is written after its postings, and only if they balance.
CREATE TRIGGER entries_balance BEFORE INSERT ON entries
    WHEN (SELECT SUM(amount) FROM postings WHERE period = NEW.period AND version = NEW.version AND participant = NEW.participant) <> 0
    BEGIN SELECT RAISE(ABORT, 'the entry does not balance'); END;
-- +goose StatementEnd
