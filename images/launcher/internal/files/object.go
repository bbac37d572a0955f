package files

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"io"
	"net/http"
	"strings"
)

const (
	blockBytes = 256 << 10
	readAhead  = 8
)

// object reads a file's bytes from the store. After a break it asks for a fresh address, and goes on where it was.
type object struct {
	ctx      context.Context
	client   *Client
	file     Handle
	offset   int64
	body     io.ReadCloser
	patience patience
}

func (o *object) open() error {
	var at address
	if err := o.client.ask(o.ctx, "files/read", map[string]any{"file": o.file}, &at, FileMissing); err != nil {
		return err
	}
	request, err := http.NewRequestWithContext(o.ctx, http.MethodGet, at.URL, nil)
	if err != nil {
		return named(StoreUnavailable, "the task API gave an address that is not valid")
	}
	if o.offset > 0 {
		request.Header.Set("Range", fmt.Sprintf("bytes=%d-", o.offset))
	}
	response, err := o.client.send(request, at.CA)
	if err != nil {
		return err
	}
	switch response.StatusCode {
	case http.StatusPartialContent:
		if got := response.Header.Get("Content-Range"); !strings.HasPrefix(got, fmt.Sprintf("bytes %d-", o.offset)) {
			err = fmt.Errorf("it sent the range %q", got)
		}
	case http.StatusOK:
		if size := response.ContentLength; size >= 0 && size != o.file.Size {
			err = o.wrongSize(size)
		} else {
			// A server may ignore the range.
			_, err = io.CopyN(io.Discard, response.Body, o.offset)
		}
	case http.StatusNotFound:
		err = named(FileMissing, "the store no longer has %s (%v)", o.file.Name, storeSaid(response))
	case http.StatusRequestedRangeNotSatisfiable:
		err = o.wrongSize(o.offset)
	default:
		err = storeSaid(response)
	}
	if err != nil {
		response.Body.Close()
		return err
	}
	o.body = response.Body
	return nil
}

func (o *object) wrongSize(size int64) error {
	return named(FileCorrupt, "%s has %d bytes in the store, and should have %d", o.file.Name, size, o.file.Size)
}

func (o *object) close() {
	if o.body != nil {
		o.body.Close()
		o.body = nil
	}
}

// fill reads exactly enough for block.
func (o *object) fill(block []byte) error {
	for {
		var err error
		if o.body == nil {
			err = o.open()
		}
		for err == nil && len(block) > 0 {
			var count int
			if count, err = o.body.Read(block); count > 0 {
				block, o.offset = block[count:], o.offset+int64(count)
				o.patience.madeProgress()
			}
		}
		if o.body != nil && len(block) == 0 {
			return nil
		}
		o.close()
		if err := o.patience.after(o.ctx, err); err != nil {
			return err
		}
	}
}

// checked gives a file's bytes, and then io.EOF only if their hash is right. The network, the hash and its reader all work at once.
type checked struct {
	blocks     <-chan []byte
	free       chan<- []byte
	held, rest []byte
	// err is set before blocks is closed.
	err error
}

// read works until the end of the file, or of ctx.
func (c *Client) read(ctx context.Context, file Handle) *checked {
	free, fetched, hashed := make(chan []byte, readAhead), make(chan []byte, readAhead), make(chan []byte, readAhead)
	for range min(readAhead, file.Size/blockBytes+1) {
		free <- make([]byte, min(blockBytes, file.Size))
	}
	reader := &checked{blocks: hashed, free: free}
	go func() {
		defer close(fetched)
		source := object{ctx: ctx, client: c, file: file, patience: c.withStore()}
		defer source.close()
		for first := true; reader.err == nil && (first || source.offset < file.Size); first = false {
			select {
			case <-ctx.Done():
				reader.err = context.Cause(ctx)
			case block := <-free:
				block = block[:min(int64(len(block)), file.Size-source.offset)]
				if reader.err = source.fill(block); reader.err == nil {
					fetched <- block
				}
			}
		}
	}()
	go func() {
		defer close(hashed)
		hash := sha256.New()
		for block := range fetched {
			hash.Write(block)
			hashed <- block
		}
		if sum := hex.EncodeToString(hash.Sum(nil)); reader.err == nil && sum != file.SHA256 {
			reader.err = named(FileCorrupt, "%s has the SHA-256 %s in the store, and should have %s", file.Name, sum, file.SHA256)
		} else if reader.err == nil {
			reader.err = io.EOF
		}
	}()
	return reader
}

func (c *checked) next() error {
	for len(c.rest) == 0 {
		if c.held != nil {
			c.free <- c.held
		}
		var open bool
		if c.held, open = <-c.blocks; !open {
			return c.err
		}
		c.rest = c.held
	}
	return nil
}

func (c *checked) Read(into []byte) (int, error) {
	if err := c.next(); err != nil {
		return 0, err
	}
	count := copy(into, c.rest)
	c.rest = c.rest[count:]
	return count, nil
}

// WriteTo spares io.Copy a copy of each block.
func (c *checked) WriteTo(target io.Writer) (total int64, err error) {
	for err = c.next(); err == nil; err = c.next() {
		count, err := target.Write(c.rest)
		if total, c.rest = total+int64(count), c.rest[count:]; err != nil {
			return total, err
		}
	}
	if err == io.EOF {
		return total, nil
	}
	return total, err
}
