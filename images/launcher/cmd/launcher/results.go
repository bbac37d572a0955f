//go:build linux

package main

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"syscall"
)

// maxBytes keeps a payload, in which results are base64, within the protocol's 4,000,000 bytes.
const maxBytes = 2_900_000

// source says where the program leaves one result: in a file, or else on its standard output.
type source struct {
	Name string `json:"name"`
	Path string `json:"path"`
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

// gather leaves out a missing file: the operator knows whether that result has a default.
func gather(sources []source, stdout capture) report {
	files := map[string][]byte{}
	var total int64
	for _, source := range sources {
		content, err := stdout, error(nil)
		if source.Path != "" {
			content, err = readResult(source.Path)
		}
		if errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ENOTDIR) {
			continue
		}
		if err != nil {
			return failed("InvalidResults", "the result %q cannot be read: %v", source.Name, err)
		}
		if total += content.size; total <= maxBytes {
			// JSON would write a nil slice as null.
			files[source.Name] = append([]byte{}, content.kept...)
		}
	}
	if total > maxBytes {
		return report{TooLarge: total}
	}
	return report{Files: files}
}
