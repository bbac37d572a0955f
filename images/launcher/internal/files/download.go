package files

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
)

// Download puts a file or a folder at path, once all of it has been checked. A mode, unless nil, is given to each file.
// A folder that is at path already keeps what the download does not replace.
func (c *Client) Download(ctx context.Context, file Handle, path string, mode *fs.FileMode) error {
	err := c.download(ctx, file, path, mode)
	if Reason(err) == FileCorrupt {
		// The damage may have been done on the way.
		err = c.download(ctx, file, path, mode)
	}
	return err
}

func (c *Client) download(ctx context.Context, file Handle, path string, mode *fs.FileMode) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	beside := filepath.Dir(path)
	if info, err := os.Lstat(path); err == nil && info.IsDir() {
		// It may be where a volume is mounted, and nothing can be renamed from one volume to another.
		beside = path
	}
	if err := os.MkdirAll(beside, 0o777); err != nil {
		return err
	}
	temporary := filepath.Join(beside, ".baton-"+rand.Text())
	defer os.RemoveAll(temporary)
	var err error
	if content := c.read(ctx, file); file.Folder {
		err = unpackChecked(content, temporary, mode)
	} else {
		err = writeFile(temporary, 0o644, mode, func(target io.Writer) (int64, error) { return content.WriteTo(target) })
	}
	if err != nil {
		return err
	}
	return move(temporary, path)
}

// unpackChecked reads to the end even of a bad archive, since only the hash tells a damaged one from an unsafe one.
func unpackChecked(content io.Reader, folder string, mode *fs.FileMode) error {
	err := unpack(content, folder, mode)
	if err == nil || Reason(err) == FileUnsafe {
		if _, damage := io.Copy(io.Discard, content); damage != nil {
			return damage
		}
	}
	return err
}

// writeFile makes a new file, so it never writes through a link.
func writeFile(path string, usual fs.FileMode, chosen *fs.FileMode, fill func(io.Writer) (int64, error)) error {
	target, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, usual)
	if err != nil {
		return err
	}
	if _, err = fill(target); err == nil && chosen != nil {
		err = target.Chmod(*chosen)
	}
	return errors.Join(err, target.Close())
}

// move renames, and merges one folder into another. It replaces files and links, never a folder.
func move(from, to string) error {
	there, err := os.Lstat(to)
	if err != nil {
		return os.Rename(from, to)
	}
	source, err := os.Lstat(from)
	switch {
	case err != nil:
		return err
	case there.IsDir() && !source.IsDir():
		return fmt.Errorf("a folder is at %s already", to)
	case !there.IsDir() && source.IsDir():
		return errors.Join(os.Remove(to), os.Rename(from, to))
	case !there.IsDir():
		return os.Rename(from, to)
	}
	entries, err := os.ReadDir(from)
	for _, entry := range entries {
		if err := move(filepath.Join(from, entry.Name()), filepath.Join(to, entry.Name())); err != nil {
			return err
		}
	}
	return err
}
