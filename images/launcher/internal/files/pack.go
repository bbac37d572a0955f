package files

import (
	"archive/tar"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"time"
)

// walk visits all that is in a folder, in the order of the names' bytes, and a folder just before what it holds.
func walk(folder, prefix string, visit func(name, path string, info fs.FileInfo) error) error {
	entries, err := os.ReadDir(folder)
	if err != nil {
		return err
	}
	for _, entry := range entries {
		name, path := prefix+entry.Name(), filepath.Join(folder, entry.Name())
		info, err := entry.Info()
		if err == nil {
			err = visit(name, path, info)
		}
		if err == nil && info.IsDir() {
			err = walk(path, name+"/", visit)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// survey refuses a folder that could not be unpacked, before any of it is sent. It gives about the size of its archive.
func survey(folder string) (size int64, err error) {
	// A header, an extended one, and padding.
	const overhead = 4 * 512
	found := links{}
	err = walk(folder, "", func(name, path string, info fs.FileInfo) (err error) {
		size += overhead + int64(len(name)) + info.Size()
		if info.Mode().Type() == fs.ModeSymlink {
			found[name], err = os.Readlink(path)
		} else if !info.IsDir() && !info.Mode().IsRegular() {
			err = notPlain(name)
		}
		return err
	})
	if err != nil {
		return 0, err
	}
	return size, found.check()
}

// pack writes the same bytes for the same content, whatever its times and owners.
func pack(folder string, target io.Writer) error {
	archive, block := tar.NewWriter(target), make([]byte, blockBytes)
	err := walk(folder, "", func(name, path string, info fs.FileInfo) (err error) {
		header := tar.Header{Name: name, Mode: 0o755, ModTime: time.Unix(0, 0), Format: tar.FormatPAX}
		switch info.Mode().Type() {
		case fs.ModeDir:
			header.Typeflag, header.Name = tar.TypeDir, name+"/"
		case fs.ModeSymlink:
			header.Typeflag = tar.TypeSymlink
			header.Linkname, err = os.Readlink(path)
		case 0:
			header.Typeflag, header.Mode, header.Size = tar.TypeReg, int64(plainMode(info.Mode())), info.Size()
		default:
			err = notPlain(name)
		}
		if err == nil {
			err = archive.WriteHeader(&header)
		}
		if err != nil || header.Size == 0 {
			return err
		}
		file, err := os.Open(path)
		if err != nil {
			return err
		}
		defer file.Close()
		if size, err := copyThrough(block, archive, file); err != tar.ErrWriteTooLong && (err != nil || size == header.Size) {
			return err
		}
		return changed(path)
	})
	if err != nil {
		return err
	}
	return archive.Close()
}

func changed(path string) error {
	return fmt.Errorf("%s changed while it was being stored; wait for whatever writes it", path)
}
