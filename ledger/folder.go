package ledger

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
)

// makeFolder is os.MkdirAll, and also syncs the parent of each new folder, so that it survives a power cut.
func makeFolder(path string, mode fs.FileMode) error {
	var parents []string // of the folders that are missing
	for folder := path; folder != filepath.Dir(folder); folder = filepath.Dir(folder) {
		if _, err := os.Stat(folder); !errors.Is(err, fs.ErrNotExist) {
			break
		}
		parents = append(parents, filepath.Dir(folder))
	}
	if err := os.MkdirAll(path, mode); err != nil {
		return err
	}
	for _, parent := range parents {
		syncFolder(parent)
	}
	return nil
}

// syncFolder flushes a folder's entries to the disk. Some systems cannot, so like SQLite it ignores a failure.
func syncFolder(path string) {
	if folder, err := os.Open(path); err == nil {
		_ = folder.Sync()
		_ = folder.Close()
	}
}
