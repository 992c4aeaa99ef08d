package ledger

import (
	"encoding/binary"
	"iter"
	"math/bits"
	"slices"
	"time"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/base/exact"
	"github.com/gridledger/gridledger/settlement"
)

// A lineBook holds a period's lines by participant until they are posted. A day
// can have millions, so they are packed into bytes, at a tenth of their size.
type lineBook struct {
	*counter
	byParticipant map[string]*packedLines
}

func newLineBook(m marketRow) lineBook { return lineBook{m.counter(), make(map[string]*packedLines)} }

func (b lineBook) takeInterval(iv *settlement.Interval) { b.take(iv.Interval, &iv.Sheet) }

// take moves a sheet's lines into the book.
func (b lineBook) take(iv market.Interval, sheet *settlement.Sheet) {
	var body, when lineBody
	if iv.Stage != "" {
		when.Stage, when.Start, when.Seconds = string(iv.Stage), iv.Start.Unix(), int64(iv.Length/time.Second)
	}
	cells := cellsOf(&body)
	for i := range sheet.Lines {
		line := &sheet.Lines[i]
		body = when
		b.describe(&body, line)
		lines := b.byParticipant[line.Participant]
		if lines == nil {
			lines = newPackedLines()
			b.byParticipant[line.Participant] = lines
		}
		lines.pack(cells)
		sum := lines.sumOf(line.Charge)
		sum.units = b.add(sum.units, body.Amount)
	}
	sheet.Lines = nil
}

func (b lineBook) describe(body *lineBody, l *settlement.Line) {
	body.Resource, body.Charge, body.Product, body.Region, body.Security = l.Resource, string(l.Charge), string(l.Product), l.Region, l.Security
	body.Amount, body.Reason = b.units(l.Amount), l.Reason
	if !l.Quantity.IsZero() {
		body.Quantity, body.Price = l.Quantity.String(), exact.Text(l.Price)
	}
	if l.Share != nil {
		body.Weight, body.TotalWeight, body.Pool = l.Share.Weight.String(), l.Share.Pool.TotalWeight.String(), b.units(l.Share.Pool.Amount)
	}
	if l.Estimated {
		body.Estimated = 1
	}
}

// packedLines are one participant's lines, in order. Each is a bit for every cell that differs
// from the line before, then those cells: a varint, or a length and its text.
type packedLines struct {
	full  []string // closed chunks, so that growing never copies much
	open  []byte
	count int
	sums  []chargeSum

	last      lineBody
	lastCells []any
}

func newPackedLines() *packedLines {
	p := new(packedLines)
	p.lastCells = cellsOf(&p.last)
	return p
}

const chunkBytes = 16 << 10

type chargeSum struct {
	charge settlement.Charge
	units  int64
}

func (p *packedLines) sumOf(charge settlement.Charge) *chargeSum {
	i := slices.IndexFunc(p.sums, func(s chargeSum) bool { return s.charge == charge })
	if i < 0 {
		i, p.sums = len(p.sums), append(p.sums, chargeSum{charge: charge})
	}
	return &p.sums[i]
}

func (p *packedLines) pack(cells []any) {
	var changed uint32
	at := len(p.open)
	p.open = binary.LittleEndian.AppendUint32(p.open, 0)
	for i, cell := range cells {
		switch value := cell.(type) {
		case *string:
			if last := p.lastCells[i].(*string); *last != *value {
				*last, changed = *value, changed|1<<i
				p.open = append(binary.AppendVarint(p.open, int64(len(*value))), *value...)
			}
		case *int64:
			if last := p.lastCells[i].(*int64); *last != *value {
				*last, changed = *value, changed|1<<i
				p.open = binary.AppendVarint(p.open, *value)
			}
		}
	}
	binary.LittleEndian.PutUint32(p.open[at:], changed)
	if p.count++; len(p.open) > chunkBytes-256 {
		p.full, p.open = append(p.full, string(p.open)), p.open[:0]
	}
}

func (p *packedLines) len() int {
	if p == nil {
		return 0
	}
	return p.count
}

func (p *packedLines) all() iter.Seq[lineBody] {
	return func(yield func(lineBody) bool) {
		if p == nil {
			return
		}
		var body lineBody
		cells := cellsOf(&body)
		for _, chunk := range append(slices.Clip(p.full), string(p.open)) {
			for chunk != "" {
				if chunk = unpack(chunk, cells); !yield(body) {
					return
				}
			}
		}
	}
}

// unpack reads one line into cells, which hold the line before, and returns the rest of the chunk.
func unpack(chunk string, cells []any) string {
	changed := binary.LittleEndian.Uint32([]byte(chunk[:4]))
	for chunk = chunk[4:]; changed != 0; changed &= changed - 1 {
		n, size := binary.Varint([]byte(chunk[:min(len(chunk), binary.MaxVarintLen64)]))
		switch chunk = chunk[size:]; value := cells[bits.TrailingZeros32(changed)].(type) {
		case *string:
			*value, chunk = chunk[:n], chunk[n:]
		case *int64:
			*value = n
		}
	}
	return chunk
}
