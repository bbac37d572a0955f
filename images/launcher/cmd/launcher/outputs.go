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
	if from.Mounted {
		if entries, err := os.ReadDir(from.Path); err == nil && len(entries) == 0 {
			return nil, nil
		}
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
