// Package files moves files and folders between a pod and the store. The contract is docs/pod-protocol.md.
package files

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"syscall"
)

// Handle stands for a file or a folder whose bytes are in the store.
type Handle struct {
	Format int    `json:"$file"`
	ID     string `json:"id"`
	Name   string `json:"name"`
	Size   int64  `json:"size"`
	SHA256 string `json:"sha256"`
	Folder bool   `json:"folder,omitempty"`
}

// The reasons that a transfer gives for failing.
const (
	StoreUnavailable = "StoreUnavailable"
	FileMissing      = "FileMissing"
	FileCorrupt      = "FileCorrupt"
	FileUnsafe       = "FileUnsafe"
	DiskFull         = "DiskFull"
)

// Error is a failure that has a name, and that trying again at once would not mend.
type Error struct {
	Reason, Message string
}

func (e *Error) Error() string { return e.Message }

func named(reason, format string, args ...any) error {
	return &Error{reason, fmt.Sprintf(format, args...)}
}

// Reason names a failure. It gives "" for one of the file system's that has no name, such as a lack of permission.
func Reason(err error) string {
	var failure *Error
	switch {
	case errors.As(err, &failure):
		return failure.Reason
	case errors.Is(err, syscall.ENOSPC), errors.Is(err, syscall.EDQUOT):
		return DiskFull
	}
	return ""
}

// Group runs a few jobs at a time. The first failure stops the others.
type Group struct {
	ctx     context.Context
	cancel  context.CancelCauseFunc
	places  chan struct{}
	running sync.WaitGroup
}

func NewGroup(parent context.Context, width int) *Group {
	ctx, cancel := context.WithCancelCause(parent)
	return &Group{ctx: ctx, cancel: cancel, places: make(chan struct{}, width)}
}

// Go waits for a free place, and says whether the job was started.
func (g *Group) Go(job func(context.Context) error) bool {
	g.places <- struct{}{}
	if g.ctx.Err() != nil {
		<-g.places
		return false
	}
	g.running.Add(1)
	go func() {
		defer func() { <-g.places; g.running.Done() }()
		if err := job(g.ctx); err != nil {
			g.cancel(err)
		}
	}()
	return true
}

// Wait gives the first failure, once every job has ended.
func (g *Group) Wait() error {
	g.running.Wait()
	defer g.cancel(nil)
	return context.Cause(g.ctx)
}
