package web

import (
	"context"
	"io"
	"mime"
	"net/http"
	"path"
	"slices"
	"time"

	"github.com/gridledger/gridledger/internal/base/prose"
	"github.com/gridledger/gridledger/reports"
)

const (
	// maxWorkbookRows bounds a workbook, which unlike CSV and JSON is built in memory.
	maxWorkbookRows = 200_000

	// stallTimeout is how long a download may make no progress.
	stallTimeout = time.Minute
)

var contentTypes = map[string]string{
	".csv":  "text/csv; charset=utf-8",
	".json": "application/json",
	".pdf":  "application/pdf",
	".xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}

// serveDownload sends one of a page's tables, whole, or one of its documents. It has no wait limit.
func (c *console) serveDownload(w http.ResponseWriter, r *http.Request, req *pageRequest) error {
	setWriteDeadline(w, time.Time{}) // reading may take longer than the server allows for a whole response
	if err := c.openBooks(r.Context(), req); err != nil {
		return err
	}
	if req.route.heavy {
		select {
		case c.downloadSlots <- struct{}{}:
			defer func() { <-c.downloadSlots }()
		case <-r.Context().Done():
			return r.Context().Err()
		}
	}
	file, err := req.downloadFile(r.Context())
	if err != nil {
		return err
	}
	w.Header().Set("Content-Type", contentTypes[path.Ext(file.Name)])
	if req.format() != string(reports.JSON) {
		disposition := mime.FormatMediaType("attachment", map[string]string{"filename": file.Name})
		w.Header().Set("Content-Disposition", disposition)
	}

	out := &deadlineWriter{response: w}
	err = file.Write(out)
	if err != nil && out.started {
		if r.Context().Err() == nil {
			c.log.Printf("%s: %v", r.Pattern, err)
		}
		panic(http.ErrAbortHandler) // breaks the connection, so that half a table cannot pass for the whole
	}
	return err
}

// downloadFile returns the document or the table that the parameters format and table ask for.
func (req *pageRequest) downloadFile(ctx context.Context) (reports.Document, error) {
	p, err := req.route.build(req, ctx)
	if err != nil {
		return reports.Document{}, err
	}
	if document := p.documents[req.format()]; document != nil && !req.query.Has("table") {
		return document(ctx)
	}
	format, err := enumParam(req, "format", reports.CSV, reports.JSON, reports.Workbook)
	if err != nil {
		return reports.Document{}, err
	}
	t, err := p.table(ctx, req.query.Get("table"))
	if err != nil {
		return reports.Document{}, err
	}
	return reports.Document{
		Name:  t.Name + "-" + periodParam(req.period) + "." + string(format),
		Write: func(w io.Writer) error { return writeTable(w, t, format) },
	}, nil
}

// table returns the page's table of a name, or its first if the name is empty.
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
		rows = append(rows, cells)
		if len(rows) > maxWorkbookRows {
			return badRequest("The console makes workbooks of up to %s. Narrow this table, or download it as CSV.",
				prose.Count(maxWorkbookRows, "row"))
		}
	}
	return withRows(t, rows).Write(w, format)
}

// A deadlineWriter gives each chunk of a download its own deadline, in place of the server's one for the whole.
type deadlineWriter struct {
	response http.ResponseWriter
	started  bool
}

func (w *deadlineWriter) Write(data []byte) (written int, err error) {
	w.started = true
	for chunk := range slices.Chunk(data, 64<<10) {
		setWriteDeadline(w.response, time.Now().Add(stallTimeout))
		n, err := w.response.Write(chunk)
		written += n
		if err != nil {
			return written, err
		}
	}
	return written, nil
}

func setWriteDeadline(w http.ResponseWriter, deadline time.Time) {
	_ = http.NewResponseController(w).SetWriteDeadline(deadline) // a writer without deadlines has none to move
}
