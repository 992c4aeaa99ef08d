package workflow

import (
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/gridledger/gridledger/clearing"
	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/base/table"
)

// WriteProblems writes an MPS file for each of a market's intervals, named by its stage and start.
func WriteProblems(ctx context.Context, m *market.Market, dir string, o Observer) error {
	done := 0
	return clearing.WriteMPS(ctx, m, func(iv market.Interval, problem []byte) error {
		if err := os.MkdirAll(dir, 0o777); err != nil {
			return err
		}
		done++
		o.Progress("writing problems", done, len(m.Intervals))
		name := fmt.Sprintf("%s-%s.mps", iv.Stage, iv.Start.Format("20060102T150405Z0700"))
		return table.WriteFile(filepath.Join(dir, name), func(w io.Writer) error {
			_, err := w.Write(problem)
			return err
		})
	})
}
