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
	*minorUnits
	byParticipant map[string]*packedLines
}

func newLineBook(m marketRow) lineBook {
	return lineBook{m.minorUnits(), make(map[string]*packedLines)}
}

func (b lineBook) moveInterval(iv *settlement.Interval) { b.moveLines(iv.Interval, &iv.Sheet) }

// moveLines moves the lines of a settlement sheet into the book, and adds them to each participant's sums by charge.
func (b lineBook) moveLines(iv market.Interval, sheet *settlement.Sheet) {
	var body, blank lineBody // blank has only the interval
	if iv.Stage != "" {
		blank.Stage = string(iv.Stage)
		blank.Start = iv.Start.Unix()
		blank.Seconds = int64(iv.Length / time.Second)
	}
	cells := cellsOf(&body)
	for i := range sheet.Lines {
		line := &sheet.Lines[i]
		body = blank
		b.fillBody(&body, line)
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

func (b lineBook) fillBody(body *lineBody, l *settlement.Line) {
	body.Resource = l.Resource
	body.Charge = string(l.Charge)
	body.Product = string(l.Product)
	body.Region = l.Region
	body.Security = l.Security
	body.Amount = b.units(l.Amount)
	body.Reason = l.Reason
	if !l.Quantity.IsZero() {
		body.Quantity = l.Quantity.String()
		body.Price = exact.Text(l.Price)
	}
	if l.Share != nil {
		body.Weight = l.Share.Weight.String()
		body.TotalWeight = l.Share.Pool.TotalWeight.String()
		body.Pool = b.units(l.Share.Pool.Amount)
	}
	if l.Estimated {
		body.Estimated = 1
	}
}

// packedLines are one participant's lines, in order and delta-encoded. Each line is a 32-bit mask of the cells that
// differ from the line before, followed by those cells: an integer as a varint, and a text as its length and bytes.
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
		i = len(p.sums)
		p.sums = append(p.sums, chargeSum{charge: charge})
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
				*last = *value
				changed |= 1 << i
				p.open = append(binary.AppendVarint(p.open, int64(len(*value))), *value...)
			}
		case *int64:
			if last := p.lastCells[i].(*int64); *last != *value {
				*last = *value
				changed |= 1 << i
				p.open = binary.AppendVarint(p.open, *value)
			}
		}
	}
	binary.LittleEndian.PutUint32(p.open[at:], changed)
	p.count++
	if len(p.open) > chunkBytes-256 {
		p.full = append(p.full, string(p.open))
		p.open = p.open[:0]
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
				chunk = unpack(chunk, cells)
				if !yield(body) {
					return
				}
			}
		}
	}
}

// unpack reads one line into cells, which hold the line before, and returns the rest of the chunk.
func unpack(chunk string, cells []any) string {
	changed := binary.LittleEndian.Uint32([]byte(chunk[:4]))
	chunk = chunk[4:]
	for ; changed != 0; changed &= changed - 1 { // for each set bit, from the lowest
		n, size := binary.Varint([]byte(chunk[:min(len(chunk), binary.MaxVarintLen64)]))
		chunk = chunk[size:]
		switch value := cells[bits.TrailingZeros32(changed)].(type) {
		case *string:
			*value = chunk[:n]
			chunk = chunk[n:]
		case *int64:
			*value = n
		}
	}
	return chunk
}
