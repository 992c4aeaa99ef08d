package reports

import (
	"iter"
)

// flatRows is mapRows where an item may have any number of rows.
func flatRows[T any](items iter.Seq2[T, error], rows func(T) [][]string) iter.Seq2[[]string, error] {
	return func(yield func([]string, error) bool) {
		for item, err := range items {
			if err != nil {
				yield(nil, err)
				return
			}
			for _, row := range rows(item) {
				if !yield(row, nil) {
					return
				}
			}
		}
	}
}

// rowsOf makes one row from each item of a list.
func rowsOf[T any](items []T, cells func(T) []string) iter.Seq2[[]string, error] {
	return mapRows(sequenceOf(items), cells)
}

// sequenceOf yields the items of a list in the form of a query's results, with no error.
func sequenceOf[T any](items []T) iter.Seq2[T, error] {
	return func(yield func(T, error) bool) {
		for _, item := range items {
			if !yield(item, nil) {
				return
			}
		}
	}
}

// mapRows makes one row from each item that a query yields, and stops at the first error.
func mapRows[T any](items iter.Seq2[T, error], cells func(T) []string) iter.Seq2[[]string, error] {
	return func(yield func([]string, error) bool) {
		for item, err := range items {
			if err != nil {
				yield(nil, err)
				return
			}
			if !yield(cells(item), nil) {
				return
			}
		}
	}
}
