package files

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"hash"
	"io"
	"io/fs"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"sync"
)

const (
	partsAtOnce = 4
	// A folder's parts are in memory: one is sent while the other is filled.
	folderBuffers = 2
)

type part struct {
	Number int    `json:"number"`
	ETag   string `json:"etag"`
}

// upload is one object on its way into the store.
type upload struct {
	ID       string `json:"id"`
	Upload   string `json:"upload"`
	PartSize int64  `json:"partSize"`

	client *Client
	hash   hash.Hash
	size   int64
	lock   sync.Mutex
	parts  []part
}

// Upload stores the file or the folder at path, following a link there.
func (c *Client) Upload(ctx context.Context, path string) (Handle, error) {
	info, err := os.Stat(path)
	if err != nil {
		return Handle{}, err
	}
	size := info.Size()
	if info.IsDir() {
		size, err = survey(path)
	} else if !info.Mode().IsRegular() {
		err = named(FileUnsafe, "%s is not a file or a folder", path)
	}
	u := upload{client: c, hash: sha256.New()}
	if err == nil {
		err = c.ask(ctx, "files", map[string]any{"size": size}, &u, StoreUnavailable)
	}
	switch {
	case err != nil:
	case u.PartSize <= 0:
		err = named(StoreUnavailable, "the task API gave no size for parts")
	case info.IsDir():
		err = u.sendFolder(ctx, path, size)
	default:
		err = u.sendFile(ctx, path, info)
	}
	if err != nil {
		return Handle{}, err
	}
	return u.complete(ctx, nameOf(path), info.IsDir())
}

func nameOf(path string) string {
	if absolute, err := filepath.Abs(path); err == nil && absolute != "/" {
		return filepath.Base(absolute)
	}
	return "folder"
}

// sendFile reads the file twice, so that the hash holds up no part.
func (u *upload) sendFile(ctx context.Context, path string, before fs.FileInfo) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	u.size = before.Size()
	unchanged := func() error {
		if now, err := file.Stat(); err != nil || now.Size() != u.size || !now.ModTime().Equal(before.ModTime()) {
			return changed(path)
		}
		return nil
	}
	group := NewGroup(ctx, partsAtOnce+1)
	group.Go(func(ctx context.Context) (err error) {
		block := make([]byte, min(blockBytes, u.size+1))
		for start := int64(0); start < u.size && err == nil && ctx.Err() == nil; start += u.PartSize {
			_, err = copyThrough(block, u.hash, io.NewSectionReader(file, start, u.PartSize))
		}
		return err
	})
	for index := range max(1, (u.size+u.PartSize-1)/u.PartSize) {
		start := index * u.PartSize
		content := io.NewSectionReader(file, start, min(u.PartSize, u.size-start))
		group.Go(func(ctx context.Context) error { return u.sendPart(ctx, int(index)+1, content, unchanged) })
	}
	if err := group.Wait(); err != nil {
		return err
	}
	return unchanged()
}

// partWriter cuts a stream into parts, and sends each when it is full.
type partWriter struct {
	*upload
	group   *Group
	free    chan []byte
	filling []byte
	room    int64
	count   int
}

func (w *partWriter) Write(data []byte) (int, error) {
	for rest := data; len(rest) > 0; {
		if int64(len(w.filling)) == w.PartSize {
			if !w.flush() {
				return 0, context.Cause(w.group.ctx)
			}
			w.filling = <-w.free
		}
		if w.filling == nil {
			w.filling = make([]byte, 0, w.room)
		}
		count := min(int64(len(rest)), w.PartSize-int64(len(w.filling)))
		w.filling, rest = append(w.filling, rest[:count]...), rest[count:]
	}
	w.hash.Write(data)
	w.size += int64(len(data))
	return len(data), nil
}

func (w *partWriter) flush() bool {
	w.count++
	number, content := w.count, w.filling
	return w.group.Go(func(ctx context.Context) error {
		defer func() { w.free <- content[:0] }()
		return w.sendPart(ctx, number, io.NewSectionReader(bytes.NewReader(content), 0, int64(len(content))), nil)
	})
}

func (u *upload) sendFolder(ctx context.Context, path string, about int64) error {
	w := partWriter{upload: u, group: NewGroup(ctx, folderBuffers), free: make(chan []byte, folderBuffers), room: min(u.PartSize, about)}
	for range folderBuffers - 1 {
		w.free <- nil
	}
	if err := pack(path, &w); err != nil {
		w.group.cancel(err)
	}
	w.flush()
	return w.group.Wait()
}

// sendPart tries until the store has the part. After a failure it asks `unchanged`, if any, whether the file is to blame.
func (u *upload) sendPart(ctx context.Context, number int, content *io.SectionReader, unchanged func() error) error {
	for waiting := u.client.withStore(); ; {
		etag, err := u.put(ctx, number, io.NewSectionReader(content, 0, content.Size()))
		if err == nil {
			u.lock.Lock()
			defer u.lock.Unlock()
			u.parts = append(u.parts, part{number, etag})
			return nil
		}
		if unchanged != nil {
			if err := unchanged(); err != nil {
				return err
			}
		}
		if err := waiting.after(ctx, err); err != nil {
			return err
		}
	}
}

func (u *upload) put(ctx context.Context, number int, content *io.SectionReader) (etag string, err error) {
	var at address
	question := map[string]any{"id": u.ID, "upload": u.Upload, "number": number, "size": content.Size()}
	if err := u.client.ask(ctx, "files/part", question, &at, StoreUnavailable); err != nil {
		return "", err
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodPut, at.URL, content)
	if err != nil {
		return "", named(StoreUnavailable, "the task API gave an address that is not valid")
	}
	if request.ContentLength = content.Size(); content.Size() == 0 {
		// Or else Go would send it in chunks, with no length.
		request.Body = http.NoBody
	}
	response, err := u.client.send(request, at.CA)
	if err != nil {
		return "", err
	}
	defer response.Body.Close()
	switch etag = response.Header.Get("ETag"); {
	case response.StatusCode == http.StatusNotFound:
		return "", named(StoreUnavailable, "the store has lost the upload (%v)", storeSaid(response))
	case response.StatusCode == http.StatusInsufficientStorage:
		return "", named(DiskFull, "the store has no room left")
	case response.StatusCode != http.StatusOK:
		return "", storeSaid(response)
	case etag == "":
		return "", fmt.Errorf("it gave no ETag for part %d", number)
	}
	return etag, nil
}

func (u *upload) complete(ctx context.Context, name string, folder bool) (Handle, error) {
	slices.SortFunc(u.parts, func(a, b part) int { return a.Number - b.Number })
	question := map[string]any{
		"id": u.ID, "upload": u.Upload, "parts": u.parts,
		"name": name, "size": u.size, "sha256": hex.EncodeToString(u.hash.Sum(nil)),
	}
	if folder {
		question["folder"] = true
	}
	var answer struct{ File Handle }
	err := u.client.ask(ctx, "files/complete", question, &answer, StoreUnavailable)
	return answer.File, err
}
