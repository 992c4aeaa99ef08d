package ledger

import (
	"crypto/sha256"
	"encoding/hex"
	"hash"
	"strconv"

	"golang.org/x/mod/sumdb/tlog"
)

// This file is the whole of the hash encoding, which docs/reference/ledger.md specifies.
// Every value is written as a netstring, "5:hello,", with integers in decimal.

// encodingName starts every leaf. Any change to the encoding needs a new name.
const encodingName = "gridledger/1"

func appendText(to []byte, text string) []byte {
	if len(text) < 10 { // most are, and this is the inner loop of posting and verifying
		to = append(to, '0'+byte(len(text)))
	} else {
		to = strconv.AppendInt(to, int64(len(text)), 10)
	}
	to = append(to, ':')
	to = append(to, text...)
	return append(to, ',')
}

func appendCells(to []byte, cells []any) []byte {
	for _, cell := range cells {
		switch value := cell.(type) {
		case *string:
			to = appendText(to, *value)
		case *int64:
			var digits [20]byte
			to = appendText(to, string(strconv.AppendInt(digits[:0], *value, 10)))
		default:
			panic("ledger: only text and integers are hashed")
		}
	}
	return to
}

// A digester hashes a table's name and then some of its rows.
type digester[R any] struct {
	row     R
	cells   []any
	pending []byte
	sum     hash.Hash
}

func (t table[R]) digester() *digester[R] {
	d := &digester[R]{pending: appendText(nil, t.name), sum: sha256.New()}
	d.cells = cellsOf(&d.row)
	return d
}

func (d *digester[R]) add(row R) {
	d.row = row
	d.pending = appendCells(d.pending, d.cells)
	if len(d.pending) > 4096 {
		d.sum.Write(d.pending)
		d.pending = d.pending[:0]
	}
}

// digest returns the SHA-256 in hexadecimal, and ends the digester's use.
func (d *digester[R]) digest() string {
	d.sum.Write(d.pending)
	return hex.EncodeToString(d.sum.Sum(nil))
}

func (t table[R]) digestOf(rows []R) string {
	d := t.digester()
	for _, row := range rows {
		d.add(row)
	}
	return d.digest()
}

// digestOfBytes returns the SHA-256 of data in hexadecimal. An input table is stored under its digest.
func digestOfBytes(data []byte) string {
	sum := sha256.Sum256(data)
	return hex.EncodeToString(sum[:])
}

// leafHash returns the Merkle leaf for a record: its row, the digests of the rows
// under it, and the leaf before it, so that no leaf can be rewritten alone.
func leafHash[R any](t table[R], previous string, row R, digests ...string) string {
	encoded := appendText(nil, encodingName)
	encoded = appendText(encoded, t.name)
	encoded = appendText(encoded, previous)
	encoded = appendCells(encoded, cellsOf(&row))
	for _, digest := range digests {
		encoded = appendText(encoded, digest)
	}
	return tlog.RecordHash(encoded).String()
}

func entryHash(previous string, entry entryRow, postings []postingRow, linesDigest string) string {
	return leafHash(entryTable, previous, entry, postingTable.digestOf(postings), linesDigest)
}

// runHash returns a run's leaf. It covers the market, the run's head and the pools directly, since every receipt
// shows those, and the rest of the run through its seal.
func runHash(previous string, m marketRow, run runHead, pools []poolRow, seal string) string {
	heads := table[runHead]{name: runTable.name}
	return leafHash(heads, previous, run, marketTable.digestOf([]marketRow{m}), poolTable.digestOf(pools), seal)
}

// sealOf returns a run's seal: a salted hash of its confidential parts, which concern all participants.
// A receipt shows the seal but not its salt, so a participant cannot test guesses about the others' data.
func sealOf(run runRow, d determinants) string {
	var encoded []byte
	for _, text := range []string{
		run.SealSalt, run.PostedBy,
		inputTable.digestOf(d.inputs), intervalTable.digestOf(d.intervals),
		loadTable.digestOf(d.loads), rightTable.digestOf(d.rights),
	} {
		encoded = appendText(encoded, text)
	}
	return digestOfBytes(encoded)
}

func invoiceHash(previous string, invoice invoiceRow, billed []billedRow) string {
	return leafHash(invoiceTable, previous, invoice, billedTable.digestOf(billed))
}

func paymentHash(previous string, payment paymentRow) string {
	return leafHash(paymentTable, previous, payment)
}

func signerHash(previous string, signer signerRow) string {
	return leafHash(signerTable, previous, signer)
}
