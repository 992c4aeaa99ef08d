package table

import (
	"archive/zip"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
)

// Parts returns each table that a download holds: the files of a folder or a zip archive,
// and of those inside it, or the sheets of a workbook.
func Parts(name string) ([]Source, error) {
	info, err := os.Stat(name)
	if err != nil {
		return nil, err
	}
	sources := []Source{File(name)}
	if info.IsDir() {
		sources, err = filesIn(name)
		if err != nil {
			return nil, err
		}
	}
	var parts []Source
	for _, source := range sources {
		u := unpacker{parts: parts, room: MaxUnpacked}
		err := u.add(source, 0)
		if err != nil && source.Name != name {
			return nil, fmt.Errorf("%s %s", filepath.Base(source.Name), Cause(err))
		}
		if err != nil {
			return nil, err
		}
		parts = u.parts
	}
	if len(parts) == 0 {
		return nil, errors.New("holds no files")
	}
	return parts, nil
}

func filesIn(folder string) (files []Source, err error) {
	err = fs.WalkDir(os.DirFS(folder), ".", func(name string, entry fs.DirEntry, err error) error {
		hidden := name != "." && Hidden(path.Base(name))
		switch {
		case err != nil:
		case hidden && entry.IsDir():
			return fs.SkipDir
		case !hidden && !entry.IsDir():
			files = append(files, File(filepath.Join(folder, name)))
		}
		return err
	})
	return files, err
}

// An unpacker collects the tables in one file. All the archives nested in it share one limit on their size.
type unpacker struct {
	parts []Source
	room  int64 // the bytes that may still be unpacked
}

// add collects the tables in s, which lies inside depth archives.
func (u *unpacker) add(s Source, depth int) error {
	magic, err := s.head()
	if err != nil {
		return err
	}
	if magic == zipMagic && depth < maxArchiveDepth {
		archive, err := s.Archive()
		if err != nil {
			return err
		}
		if !IsWorkbook(archive) && !isOtherSpreadsheet(archive) {
			return u.addMembers(s.Name, archive, depth)
		}
	}
	s, err = s.Unpack()
	if err != nil {
		return err
	}
	if len(s.sheets) < 2 {
		u.parts = append(u.parts, s)
		return nil
	}
	for i := range s.sheets {
		u.parts = append(u.parts, s.Sheet(i))
	}
	return nil
}

func (u *unpacker) addMembers(name string, archive *zip.Reader, depth int) error {
	for _, member := range archive.File {
		if member.FileInfo().IsDir() || Hidden(path.Base(member.Name)) {
			continue
		}
		u.room -= member.FileInfo().Size()
		if u.room < 0 {
			return errTooLarge
		}
		if err := u.add(Source{Name: name + ", " + member.Name, open: member.Open}, depth+1); err != nil {
			return err
		}
	}
	return nil
}
