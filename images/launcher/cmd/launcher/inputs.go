//go:build linux

package main

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"baton.dev/launcher/internal/files"
)

const (
	filesAtOnce = 4
	nameBytes   = 255
)

// input says where the program wants a file param.
type input struct {
	Name string       `json:"name"`
	Path string       `json:"path"`
	Mode *fs.FileMode `json:"mode"`
	// Early is true if an init container fetches it, so that it can be mounted.
	Early bool `json:"early"`
}

func (c call) store() *files.Client {
	self, _ := os.Executable()
	client := files.NewClient(c.Files.API, os.Getenv("BATON_TOKEN_FILE"), filepath.Join(filepath.Dir(self), rootsFile))
	if limit, err := time.ParseDuration(c.fill(os.Getenv("BATON_STORE_SECONDS")) + "s"); err == nil && limit > 0 {
		client.SetPatience(limit)
	}
	return client
}

// itemName is `itemNames` of operator/api/file-places.ts.
func itemName(index, count int, name string) string {
	prefix := fmt.Sprintf("%0*d-", len(strconv.Itoa(count-1)), index)
	for len(prefix+name) > nameBytes {
		_, size := utf8.DecodeRuneInString(name)
		name = name[size:]
	}
	return prefix + name
}

// places gives the file that belongs at each path. An optional param with no value has none.
func (in input) places(callFolder string) (map[string]files.Handle, error) {
	text, err := os.ReadFile(filepath.Join(callFolder, "args", in.Name))
	if errors.Is(err, fs.ErrNotExist) || string(text) == "null" {
		return nil, nil
	}
	var one files.Handle
	if err != nil || json.Unmarshal(text, &one) == nil {
		return map[string]files.Handle{in.Path: one}, err
	}
	var list []files.Handle
	if err := json.Unmarshal(text, &list); err != nil {
		return nil, errors.New("its value is not a file, or a list of files")
	}
	places := map[string]files.Handle{}
	for index, item := range list {
		name := itemName(index, len(list), item.Name)
		if filepath.Base(name) != name {
			return nil, &files.Error{Reason: files.FileUnsafe, Message: fmt.Sprintf("%q is not a file's name", item.Name)}
		}
		places[filepath.Join(in.Path, name)] = item
	}
	return places, os.MkdirAll(in.Path, 0o777)
}

// fetch takes one input after another, since its path may be within the last.
func (c call) fetch(ctx context.Context, callFolder string, inputs []input) *failure {
	store := c.store()
	for _, in := range inputs {
		places, err := in.places(callFolder)
		if err == nil {
			group := files.NewGroup(ctx, filesAtOnce)
			for path, file := range places {
				group.Go(func(ctx context.Context) error { return store.Download(ctx, file, path, in.Mode) })
			}
			err = group.Wait()
		}
		if err != nil {
			return failed(cmp.Or(files.Reason(err), "StartError"), "the argument %q cannot be fetched: %v", in.Name, err).Error
		}
	}
	return nil
}

// copyArguments puts the other arguments beside the files, since a mounted call's folder cannot be written.
func (c call) copyArguments(callFolder string) error {
	target, isFile := os.Getenv("BATON_ARGS"), map[string]bool{}
	for _, in := range c.Inputs {
		isFile[in.Name] = true
	}
	if err := os.MkdirAll(target, 0o755); err != nil {
		return err
	}
	// A mounted call without arguments has no such folder.
	entries, _ := os.ReadDir(filepath.Join(callFolder, "args"))
	for _, entry := range entries {
		if name := entry.Name(); !isFile[name] {
			if err := copyFile(filepath.Join(callFolder, "args", name), filepath.Join(target, name), 0o644); err != nil {
				return err
			}
		}
	}
	return nil
}

// provide makes ready all that the program finds in $BATON_ARGS.
func (c call) provide(ctx context.Context, callFolder string) *failure {
	if err := c.copyArguments(callFolder); err != nil {
		return failed(cmp.Or(files.Reason(err), "StartError"), "$BATON_ARGS cannot be filled: %v", err).Error
	}
	return c.fetch(ctx, callFolder, slices.DeleteFunc(slices.Clone(c.Inputs), func(in input) bool { return in.Early }))
}

// fetchEarly is the work of an init container. The operator reads a failure from its termination message.
func fetchEarly(places []string) (int, error) {
	stop, callFolder := notifyStop(), os.Getenv("BATON_CALL")
	c, err := readCall(callFolder)
	if err != nil {
		return 0, err
	}
	var early []input
	for _, place := range places {
		name, path, _ := strings.Cut(place, "=")
		at := slices.IndexFunc(c.Inputs, func(in input) bool { return in.Name == name })
		if at < 0 {
			return 0, fmt.Errorf("the call has no file %q", name)
		}
		early = append(early, input{Name: name, Path: path, Mode: c.Inputs[at].Mode})
	}
	var problem *failure
	if unlessStopped(stop, func(ctx context.Context) { problem = c.fetch(ctx, callFolder, early) }) {
		return stoppedCode, nil
	}
	if problem == nil {
		return 0, nil
	}
	problem.Message = fmt.Sprintf("%.500s", problem.Message)
	message, _ := json.Marshal(report{Error: problem})
	_ = os.WriteFile(os.Getenv("BATON_RESULTS_FILE"), message, 0o644)
	return 0, errors.New(problem.Message)
}
