package files

import (
	"archive/tar"
	"errors"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
)

// unpack fills a new folder. Links are made last, so that nothing is ever written through one.
func unpack(content io.Reader, folder string, mode *fs.FileMode) error {
	if err := os.Mkdir(folder, 0o755); err != nil {
		return err
	}
	u := unpacker{archive: tar.NewReader(content), folder: folder, mode: mode, links: links{}, block: make([]byte, blockBytes)}
	for {
		header, err := u.archive.Next()
		if err == io.EOF {
			break
		}
		if err != nil && Reason(err) == "" {
			return named(FileUnsafe, "the folder is not a tar archive: %v", err)
		}
		if err != nil {
			return err
		}
		if err := u.entry(header); err != nil {
			return explain(header.Name, err)
		}
	}
	if err := u.links.check(); err != nil {
		return err
	}
	for name, target := range u.links {
		if err := os.Symlink(target, filepath.Join(folder, name)); err != nil {
			return explain(name, err)
		}
	}
	return nil
}

func explain(name string, err error) error {
	switch {
	case errors.Is(err, fs.ErrExist), errors.Is(err, syscall.ENOTDIR):
		return named(FileUnsafe, "the folder has %q twice, or both as a folder and as a file or a link", name)
	case errors.Is(err, io.ErrUnexpectedEOF):
		return named(FileUnsafe, "the folder's archive ends within %q", name)
	}
	return err
}

type unpacker struct {
	archive *tar.Reader
	folder  string
	mode    *fs.FileMode
	links   links
	block   []byte
	// lastParent is known to exist.
	lastParent string
}

func (u *unpacker) entry(header *tar.Header) error {
	if header.Typeflag == tar.TypeXGlobalHeader {
		return nil
	}
	if path.IsAbs(header.Name) || slices.Contains(strings.Split(header.Name, "/"), "..") {
		return named(FileUnsafe, "the name %q leads outside its folder", header.Name)
	}
	name := path.Clean(header.Name)
	target := filepath.Join(u.folder, name)
	if header.Typeflag == tar.TypeDir {
		return os.MkdirAll(target, 0o755)
	}
	if parent := filepath.Dir(target); parent != u.lastParent {
		if err := os.MkdirAll(parent, 0o755); err != nil {
			return err
		}
		u.lastParent = parent
	}
	switch header.Typeflag {
	case tar.TypeReg:
		return writeFile(target, plainMode(fs.FileMode(header.Mode)), u.mode, func(file io.Writer) (int64, error) {
			return copyThrough(u.block, file, u.archive)
		})
	case tar.TypeSymlink:
		if _, twice := u.links[name]; twice {
			return fs.ErrExist
		}
		u.links[name] = header.Linkname
		return nil
	}
	return notPlain(header.Name)
}

func notPlain(name string) error {
	return named(FileUnsafe, "%q is not a file, a folder or a symbolic link", name)
}

// plainMode keeps only whether a file can be run.
func plainMode(mode fs.FileMode) fs.FileMode {
	if mode&0o111 != 0 {
		return 0o755
	}
	return 0o644
}

// copyThrough hides ReadFrom and WriteTo from io.CopyBuffer. They would make a new buffer for each small file.
func copyThrough(block []byte, target io.Writer, source io.Reader) (int64, error) {
	return io.CopyBuffer(struct{ io.Writer }{target}, struct{ io.Reader }{source}, block)
}
