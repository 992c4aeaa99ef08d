package web

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"runtime/debug"
	"slices"
	"sync"

	"golang.org/x/sync/errgroup"
)

// layOut reads all that a page shows. Its parts are read side by side, so that a slow one uses up no other's time.
func (v *visit) layOut(ctx context.Context, p *page) error {
	var mu sync.Mutex
	group, groupCtx := errgroup.WithContext(ctx)
	start := func(read func(context.Context) error, postpone func(stillWorking)) {
		group.Go(func() (err error) {
			defer contain(&err)
			err = read(groupCtx)
			work, working := errors.AsType[stillWorking](err)
			if !working {
				return err
			}
			mu.Lock()
			defer mu.Unlock()
			postpone(work)
			p.unfinished = append(p.unfinished, work)
			return nil
		})
	}
	for _, f := range p.Figures {
		start(f.read, f.postpone)
	}
	for _, s := range p.Sections {
		start(s.read, s.postpone)
	}
	if err := cmp.Or(group.Wait(), ctx.Err()); err != nil {
		return err
	}
	p.Sections = slices.DeleteFunc(p.Sections, (*section).isEmpty)
	if v.inFile() {
		p.unlink()
	}
	return v.layOutGrids(ctx, p)
}

// contain turns a panic into an error, as net/http does for its own goroutines only.
func contain(err *error) {
	if cause := recover(); cause != nil {
		*err = fmt.Errorf("a fault in gridledger: %v\n%s", cause, debug.Stack())
	}
}

func (f *figure) read(ctx context.Context) error {
	if f.fill == nil {
		return nil
	}
	return f.fill(ctx, f)
}

func (f *figure) postpone(work stillWorking) {
	f.Value, f.Unit, f.Detail, f.Tone = "Working", "", work.progress(), pending
}

func (s *section) read(ctx context.Context) error {
	if s.fill != nil {
		if err := s.fill(ctx, s); err != nil {
			return err
		}
	}
	if s.Grid != nil {
		named := *s.Grid.Table
		named.Name, s.Grid.Table = s.Name, &named
	}
	return nil
}

func (s *section) postpone(work stillWorking) {
	s.Text, s.Chart, s.Grid, s.More = nil, nil, nil, nil
	if !s.quiet {
		s.Pending = "This is still being worked out, and will appear here. " + work.progress()
	}
}

func (s stillWorking) progress() string {
	if s.total < 2 {
		return ""
	}
	return fmt.Sprintf("%d of %d days are done.", s.done, s.total)
}

func (p *page) unlink() {
	for _, f := range p.Figures {
		f.URL = ""
	}
	for _, s := range p.Sections {
		s.More = nil
	}
}

// layOutGrids turns to the page that was asked for in the table that was named, or else in the first.
func (v *visit) layOutGrids(ctx context.Context, p *page) error {
	asked, err := v.whole("page")
	if err != nil {
		return err
	}
	paged := v.query.Get("table")
	for _, s := range p.Sections {
		if s.Grid == nil {
			continue
		}
		number := 1
		if paged = cmp.Or(paged, s.Name); paged == s.Name {
			number = max(asked, 1)
		}
		s.Grid.Label = cmp.Or(s.Heading, p.Title)
		if err := v.layOutGrid(ctx, s.Grid, number); err != nil {
			return err
		}
	}
	return nil
}
