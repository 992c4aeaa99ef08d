package web

import (
	"context"
	"io"
	"mime"
	"net/http"
	"path"
	"time"

	"github.com/gridledger/gridledger/internal/base/prose"
	"github.com/gridledger/gridledger/reports"
)

const (
	// maxWorkbookRows bounds a workbook, which unlike CSV and JSON is put together in memory.
	maxWorkbookRows = 200_000
	// stall is how long a download may make no progress.
	stall = time.Minute
)

var contentTypes = map[string]string{
	".csv":  "text/csv; charset=utf-8",
	".json": "application/json",
	".pdf":  "application/pdf",
	".xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}

// download sends one of a page's tables, whole, or one of its documents. It takes as long as it needs.
func (c *console) download(w http.ResponseWriter, r *http.Request, v *visit) error {
	out := &outflow{to: w}
	_ = http.NewResponseController(w).SetWriteDeadline(time.Time{}) // as in outflow
	if err := c.open(r.Context(), v); err != nil {
		return err
	}
	if v.route.heavy {
		select {
		case c.downloads <- struct{}{}:
			defer func() { <-c.downloads }()
		case <-r.Context().Done():
			return r.Context().Err()
		}
	}
	file, err := v.file(r.Context())
	if err != nil {
		return err
	}
	w.Header().Set("Content-Type", contentTypes[path.Ext(file.Name)])
	if v.format() != string(reports.JSON) {
		w.Header().Set("Content-Disposition", mime.FormatMediaType("attachment", map[string]string{"filename": file.Name}))
	}
	if err = file.Write(out); err != nil && out.begun {
		if r.Context().Err() == nil {
			c.log.Printf("%s: %v", r.Pattern, err)
		}
		panic(http.ErrAbortHandler) // breaks the connection, so that half a table cannot pass for the whole
	}
	return err
}

func (v *visit) file(ctx context.Context) (none reports.Document, err error) {
	p, err := v.route.build(v, ctx)
	if err != nil {
		return none, err
	}
	if document := p.documents[v.format()]; document != nil && !v.query.Has("table") {
		return document(ctx)
	}
	format, err := oneOf(v, "format", reports.CSV, reports.JSON, reports.Workbook)
	if err != nil {
		return none, err
	}
	t, err := p.table(ctx, v.query.Get("table"))
	if err != nil {
		return none, err
	}
	name := t.Name + "-" + periodText(v.period) + "." + string(format)
	return reports.Document{Name: name, Write: func(w io.Writer) error { return writeTable(w, t, format) }}, nil
}

// table returns the table of a name, or else the page's first.
func (p *page) table(ctx context.Context, name string) (*reports.Table, error) {
	for _, s := range p.Sections {
		if name != "" && name != s.Name {
			continue
		}
		if err := s.read(ctx); err != nil {
			return nil, err
		}
		if s.Grid != nil {
			return s.Grid.Table, nil
		}
	}
	return nil, notFound("This page has no such table.")
}

func writeTable(w io.Writer, t *reports.Table, format reports.Format) error {
	if format != reports.Workbook {
		return t.Write(w, format)
	}
	var rows [][]string
	for cells, err := range t.Rows {
		if err != nil {
			return err
		}
		if rows = append(rows, cells); len(rows) > maxWorkbookRows {
			return badRequest("The console makes workbooks of up to %s. Narrow this table, or download it as CSV.", prose.Count(maxWorkbookRows, "row"))
		}
	}
	return withRows(t, rows).Write(w, format)
}

// An outflow gives each part of a download its own time limit, in place of the server's one for the whole.
type outflow struct {
	to    http.ResponseWriter
	begun bool
}

func (o *outflow) Write(data []byte) (written int, err error) {
	o.begun = true
	for len(data) > written && err == nil {
		_ = http.NewResponseController(o.to).SetWriteDeadline(time.Now().Add(stall)) // a writer without deadlines has none to extend
		var n int
		n, err = o.to.Write(data[written:min(len(data), written+64<<10)])
		written += n
	}
	return written, err
}
