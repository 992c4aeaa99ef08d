package ledger

import (
	"bytes"
	"context"
	"slices"
	"sync"

	"github.com/klauspost/compress/zstd"

	"github.com/gridledger/gridledger/clearing/market"
)

// blobPart is the most bytes of a compressed input that one row holds. It is far below either engine's limit.
const blobPart = 8 << 20

// An input is one of a run's tables, in the market's canonical form.
type input struct {
	name, digest string
	compressed   []byte
}

func newInput(name string, csv []byte) input {
	return input{name, digestOfBytes(csv), compressor().EncodeAll(csv, make([]byte, 0, len(csv)/4+1))}
}

// inputsOf hashes and compresses a market's tables, concurrently.
func inputsOf(m *market.Market) []input {
	var pending []chan input
	for name, csv := range m.Tables() {
		done := make(chan input, 1)
		go func() { done <- newInput(name, csv) }()
		pending = append(pending, done)
	}
	inputs := make([]input, len(pending))
	for i, done := range pending {
		inputs[i] = <-done
	}
	return inputs
}

// The options are valid, so neither constructor can fail.
var (
	compressor = sync.OnceValue(func() *zstd.Encoder {
		encoder, _ := zstd.NewWriter(nil, zstd.WithEncoderConcurrency(2), zstd.WithEncoderLevel(zstd.SpeedFastest))
		return encoder
	})
	decompressor = sync.OnceValue(func() *zstd.Decoder {
		decoder, _ := zstd.NewReader(nil, zstd.WithDecoderConcurrency(1))
		return decoder
	})
)

// storeInputs keeps each table that the ledger does not have yet.
func storeInputs(ctx context.Context, t *tx, inputs []input) error {
	for _, in := range inputs {
		stored, err := queryInt(ctx, t, "SELECT COUNT(*) FROM blobs WHERE digest = $1", in.digest)
		if err != nil {
			return err
		}
		if stored > 0 {
			continue
		}
		var parts []blobRow
		for data := range slices.Chunk(in.compressed, blobPart) {
			parts = append(parts, blobRow{in.digest, int64(len(parts)), data})
		}
		if err := blobTable.insert(ctx, t, parts...); err != nil {
			return err
		}
	}
	return nil
}

// readInput returns a stored table and the number of rows of blobs that hold it, after checking its digest.
func readInput(ctx context.Context, q querier, row inputRow) (csv []byte, parts int64, err error) {
	var compressed bytes.Buffer
	err = blobTable.each(ctx, q, func(part blobRow) error {
		if part.Part == parts {
			parts++
			compressed.Write(part.Data)
		}
		return nil
	}, "digest = $1", row.Digest)
	if err != nil {
		return nil, 0, err
	}
	csv, err = decompressor().DecodeAll(compressed.Bytes(), nil)
	if err != nil || digestOfBytes(csv) != row.Digest {
		return nil, 0, damaged("the stored table %s of %s is missing or has been changed", row.Name, row.runKey)
	}
	return csv, parts, nil
}

// readInputs returns a run's tables by name: those asked for, or else all.
func readInputs(ctx context.Context, q querier, run runKey, names ...string) (map[string][]byte, error) {
	rows, err := inputTable.of(ctx, q, run)
	if err != nil {
		return nil, err
	}
	tables := make(map[string][]byte)
	for _, row := range rows {
		if len(names) == 0 || slices.Contains(names, row.Name) {
			tables[row.Name], _, err = readInput(ctx, q, row)
			if err != nil {
				return nil, err
			}
		}
	}
	return tables, nil
}

// readMarket returns the market that a run stored: the tables asked for, or else all of it.
func readMarket(ctx context.Context, q querier, run runKey, names ...string) (*market.Market, error) {
	tables, err := readInputs(ctx, q, run, names...)
	if err != nil {
		return nil, err
	}
	m, err := market.FromTables(tables)
	if err != nil {
		return nil, damaged("the stored inputs of %s cannot be read: %v", run, err)
	}
	return m, nil
}
