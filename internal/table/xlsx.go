package table

import (
	"archive/zip"
	"errors"
)

// IsWorkbook reports whether an archive is an .xlsx workbook.
func IsWorkbook(*zip.Reader) bool { return false }

func readWorkbook(*zip.Reader) ([]grid, error) { return nil, errors.ErrUnsupported }
