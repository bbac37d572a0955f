//go:build linux

package main

import (
	"context"
	"encoding/json"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"

	"baton.dev/launcher/internal/files"
)

// Each handle takes over 150 bytes of a result, so more than this could never be reported.
const maxItems = maxBytes / 150

func isMissing(err error) bool {
	return errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ENOTDIR)
}

// isEmptyVolume tells a folder that is there only because something is mounted, from one that the program made.
func isEmptyVolume(path string, info fs.FileInfo) bool {
	above, err := os.Stat(path + "/..")
	if err != nil || above.Sys().(*syscall.Stat_t).Dev == info.Sys().(*syscall.Stat_t).Dev {
		return false
	}
	entries, err := os.ReadDir(path)
	return err == nil && len(entries) == 0
}

// storeResult uploads a file result, and gives its handle as JSON. It gives nil if the program left none.
func storeResult(ctx context.Context, store *files.Client, from source) ([]byte, error) {
	info, err := os.Stat(from.Path)
	if isMissing(err) {
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	if from.List {
		if !info.IsDir() {
			return nil, errors.New(from.Path + " must be a folder, with one file or folder for each item")
		}
		return storeItems(ctx, store, from.Path)
	}
	if info.IsDir() && isEmptyVolume(from.Path, info) {
		return nil, nil
	}
	file, err := store.Upload(ctx, from.Path)
	if err != nil {
		return nil, err
	}
	return json.Marshal(file)
}

func storeItems(ctx context.Context, store *files.Client, folder string) ([]byte, error) {
	entries, err := os.ReadDir(folder)
	if err != nil {
		return nil, err
	}
	if len(entries) > maxItems {
		return nil, &files.Error{Reason: "ResultsTooLarge", Message: folder + " has too many items for a list; declare it as one `file`"}
	}
	items, group := make([]files.Handle, len(entries)), files.NewGroup(ctx, filesAtOnce)
	for index, entry := range entries {
		group.Go(func(ctx context.Context) (err error) {
			items[index], err = store.Upload(ctx, filepath.Join(folder, entry.Name()))
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}
	return json.Marshal(items)
}
