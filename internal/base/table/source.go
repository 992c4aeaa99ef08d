package table

import (
	"archive/zip"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"slices"
	"strings"
	"sync"
)

// A Source is where a table is kept. It can be read more than once.
type Source struct {
	Name string // as faults show it

	open   func() (io.ReadCloser, error)
	sheets []rawTable // in place of open, for part of a workbook
}

// File returns the source for a file: text or a workbook, packed or not.
func File(name string) Source {
	if info, err := os.Stat(name); err == nil && info.Mode()&fs.ModeNamedPipe != 0 {
		return buffered(name)
	}
	return Source{Name: name, open: func() (io.ReadCloser, error) { return os.Open(name) }}
}

// buffered keeps the contents of a pipe, which can be read only once.
func buffered(name string) Source {
	pipe := Source{open: func() (io.ReadCloser, error) { return os.Open(name) }}
	contents := sync.OnceValues(pipe.contents)
	return Source{Name: name, open: func() (io.ReadCloser, error) {
		data, err := contents()
		return io.NopCloser(bytes.NewReader(data)), err
	}}
}

// FSFile returns the source for a file in fsys.
func FSFile(fsys fs.FS, name string) Source {
	return Source{Name: name, open: func() (io.ReadCloser, error) { return fsys.Open(name) }}
}

// Bytes returns the source for a file held in memory.
func Bytes(name string, data []byte) Source {
	return Source{Name: name, open: func() (io.ReadCloser, error) { return io.NopCloser(bytes.NewReader(data)), nil }}
}

// The first bytes of the kinds of file that are not text.
const (
	gzipMagic = "\x1f\x8b"
	zipMagic  = "PK\x03\x04"
	oleMagic  = "\xd0\xcf\x11\xe0"
)

// maxArchiveDepth is how many archives may be nested around a table.
const maxArchiveDepth = 3

var errTooLarge = fmt.Errorf("is larger than the limit of %d MiB for packed data: give it as plain CSV",
	MaxUnpacked>>20)

// Unpack returns the text or the workbook that s holds under any gzip or zip.
func (s Source) Unpack() (Source, error) {
	for range maxArchiveDepth + 1 {
		if s.sheets != nil {
			return s, nil
		}
		magic, err := s.head()
		switch {
		case err != nil:
			return s, err
		case strings.HasPrefix(magic, gzipMagic):
			s = s.gunzip()
		case magic == zipMagic:
			s, err = s.unzip()
			if err != nil {
				return s, err
			}
		case magic == oleMagic:
			return s, errors.New("is an .xls workbook, or one locked by a password: " +
				"save it as .xlsx or CSV, with no password")
		default:
			return s, nil
		}
	}
	return s, fmt.Errorf("is packed more than %d times over: unpack it", maxArchiveDepth)
}

// Text returns the whole of a file that is no table, unpacked, and decoded if it is UTF-16.
func (s Source) Text() (string, error) {
	s, err := s.Unpack()
	if err != nil {
		return "", err
	}
	if s.sheets != nil {
		return "", errors.New("is a workbook, where text is wanted")
	}
	head, err := s.head()
	if err != nil {
		return "", err
	}
	if wide := wideEncoding(head); wide != nil {
		s = s.decoded(wide)
	}
	data, err := s.contents()
	return strings.TrimPrefix(string(data), byteOrderMark), err
}

// head returns the first four bytes, which tell the kind of a file and its encoding.
func (s Source) head() (string, error) {
	file, err := s.open()
	if err != nil {
		return "", err
	}
	defer file.Close()
	head, err := io.ReadAll(io.LimitReader(file, 4))
	return string(head), err
}

func (s Source) contents() ([]byte, error) {
	file, err := s.open()
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return io.ReadAll(&limitedReader{file, file, MaxUnpacked, errTooLarge})
}

func (s Source) gunzip() Source {
	return Source{Name: s.Name, open: func() (io.ReadCloser, error) {
		file, err := s.open()
		if err != nil {
			return nil, err
		}
		text, err := gzip.NewReader(file)
		if err != nil {
			return nil, errors.Join(err, file.Close())
		}
		return &limitedReader{text, file, MaxUnpacked, errTooLarge}, nil
	}}
}

// Archive opens s as a zip archive, and refuses one that unpacks past the limit.
func (s Source) Archive() (*zip.Reader, error) {
	data, err := s.contents()
	if err != nil {
		return nil, err
	}
	archive, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		return nil, errors.New("is not a whole workbook or zip archive")
	}
	// The zip package holds each member to the size that it declares.
	var size uint64
	for _, member := range archive.File {
		size += min(member.UncompressedSize64, MaxUnpacked+1)
		if size > MaxUnpacked {
			return nil, errTooLarge
		}
	}
	return archive, nil
}

// unzip returns the workbook that a zip archive is, or the one file that it holds.
func (s Source) unzip() (Source, error) {
	archive, err := s.Archive()
	if err != nil {
		return s, err
	}
	if IsWorkbook(archive) {
		sheets, err := readWorkbook(archive)
		return Source{Name: s.Name, sheets: sheets}, err
	}
	if isOtherSpreadsheet(archive) {
		return s, errors.New("is a kind of spreadsheet that cannot be read: save it as .xlsx or CSV")
	}
	var members []*zip.File
	for _, member := range archive.File {
		if !member.FileInfo().IsDir() && !Hidden(path.Base(member.Name)) {
			members = append(members, member)
		}
	}
	if len(members) != 1 {
		return s, fmt.Errorf("is an archive of %d files, where one table is wanted: unpack it", len(members))
	}
	return Source{Name: s.Name, open: members[0].Open}, nil
}

// isOtherSpreadsheet reports whether an archive is an .ods or .xlsb workbook.
func isOtherSpreadsheet(archive *zip.Reader) bool {
	return slices.ContainsFunc(archive.File, func(f *zip.File) bool {
		return f.Name == "mimetype" || f.Name == "xl/workbook.bin"
	})
}

// Hidden reports whether a file name is one that systems and spreadsheets leave beside users' files.
func Hidden(name string) bool {
	return strings.HasPrefix(name, ".") || strings.HasPrefix(name, "~$") || name == "__MACOSX"
}

// Sheets returns the names of the sheets of an unpacked workbook.
func (s Source) Sheets() []string {
	var names []string
	for _, sheet := range s.sheets {
		names = append(names, sheet.sheet)
	}
	return names
}

// Sheet returns the source for the sheet at an index of Sheets.
func (s Source) Sheet(i int) Source {
	return Source{Name: s.Name + ", sheet " + s.sheets[i].sheet, sheets: s.sheets[i : i+1]}
}

// A limitedReader reads at most left bytes. Unlike io.LimitedReader it fails, with excess, if there are more.
type limitedReader struct {
	io.Reader
	io.Closer
	left   int64
	excess error
}

func (b *limitedReader) Read(p []byte) (int, error) {
	n, err := b.Reader.Read(p)
	b.left -= int64(n)
	if b.left < 0 {
		return n, b.excess
	}
	return n, err
}

// Cause words an error from opening or reading a file as the cause of a Fault.
func Cause(err error) string {
	if errors.Is(err, fs.ErrNotExist) {
		return "no such file or folder"
	}
	if errors.Is(err, io.ErrUnexpectedEOF) {
		return "is cut off: its packed data ends early"
	}
	if failure, ok := errors.AsType[*fs.PathError](err); ok {
		return "cannot be read: " + failure.Err.Error()
	}
	return err.Error()
}
