//go:build linux

package main

import (
	"cmp"
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"
	"slices"
	"sync"

	"baton.dev/launcher/internal/files"
)

// maxBytes keeps a payload, in which results are base64, within the protocol's 4,000,000 bytes.
const maxBytes = 16_000_000

// source says where the program leaves one result: in a file, or else on its standard output.
type source struct {
	Name string `json:"name"`
	Path string `json:"path"`
	// File is true if it goes to the store, and List if each entry of its folder does.
	File bool `json:"file"`
	List bool `json:"list"`
	// Stdout is true for a file that is the program's standard output. That goes to the path, and not to the log.
	Stdout bool `json:"stdout"`
	// Each is true if every plain file in the folder at the path is a result, under its own name.
	Each bool `json:"each"`
}

// capture keeps what fits in a result, and counts the rest.
type capture struct {
	kept []byte
	size int64
}

func (c *capture) Write(data []byte) (int, error) {
	if c.size += int64(len(data)); c.size <= maxBytes {
		c.kept = append(c.kept, data...)
	}
	return len(data), nil
}

func readResult(path string) (capture, error) {
	// Opening a named pipe would wait for ever.
	info, err := os.Stat(path)
	switch {
	case err != nil:
		return capture{}, err
	case !info.Mode().IsRegular():
		return capture{}, errors.New(path + " is not a plain file")
	case info.Size() > maxBytes:
		return capture{size: info.Size()}, nil
	}
	file, err := os.Open(path)
	if err != nil {
		return capture{}, err
	}
	defer file.Close()
	var content capture
	_, err = io.Copy(&content, io.LimitReader(file, maxBytes+1))
	return content, err
}

// listed gives a source for each file that `Each` stands for, unless another source has its path.
func listed(sources []source) (all []source) {
	for _, from := range sources {
		if !from.Each {
			all = append(all, from)
			continue
		}
		entries, _ := os.ReadDir(from.Path)
		for _, entry := range entries {
			path := filepath.Join(from.Path, entry.Name())
			if entry.Name()[0] != '.' && !slices.ContainsFunc(sources, func(other source) bool { return other.Path == path }) {
				all = append(all, source{Name: entry.Name(), Path: path})
			}
		}
	}
	return all
}

// gather leaves out a missing file: the operator knows whether that result has a default.
func (c call) gather(ctx context.Context, stdout capture) report {
	found, store := map[string][]byte{}, sync.OnceValue(c.store)
	var total int64
	for _, source := range listed(c.Sources) {
		content, name, err := stdout, source.Name, error(nil)
		if source.File {
			handle, err := storeResult(ctx, store(), source)
			if err != nil {
				return failed(cmp.Or(files.Reason(err), "InvalidResults"), "the result %q cannot be stored: %v", name, err)
			}
			if handle == nil {
				continue
			}
			content, name = capture{handle, int64(len(handle))}, name+".json"
		} else if source.Path != "" {
			content, err = readResult(source.Path)
		}
		if isMissing(err) {
			continue
		}
		if err != nil {
			return failed("InvalidResults", "the result %q cannot be read: %v", name, err)
		}
		if total += content.size; total <= maxBytes {
			// JSON would write a nil slice as null.
			found[name] = append([]byte{}, content.kept...)
		}
	}
	if total > maxBytes {
		return report{TooLarge: total}
	}
	return report{Files: found}
}
