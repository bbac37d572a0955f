//go:build linux

package main

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"io/fs"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"baton.dev/launcher/internal/files"
	"baton.dev/launcher/internal/storetest"
)

func handleOf(store *storetest.Store, name, content string) string {
	sum := fmt.Sprintf("%x", sha256.Sum256([]byte(content)))
	store.Put(sum, []byte(content))
	text, _ := json.Marshal(files.Handle{Format: 1, ID: sum, Name: name, Size: int64(len(content)), SHA256: sum})
	return string(text)
}

func launchScript(t *testing.T, store *storetest.Store, c call, args map[string]string, script string) launched {
	c.Files.API = store.URL
	return launchWith(t, c, args, []string{"BATON_ARGS=args", "BATON_TOKEN_FILE=" + store.TokenFile}, "sh", "-ec", script)
}

func TestAProgramTakesAndGivesFiles(t *testing.T) {
	store, mode := storetest.New(t), fs.FileMode(0o755)
	c := call{
		Inputs: []input{{Name: "tool", Path: "bin/tool", Mode: &mode}, {Name: "parts", Path: "args/parts"}, {Name: "none", Path: "args/none"}},
		Sources: []source{
			{Name: "all", Path: "out/all", File: true}, {Name: "list", Path: "out/list", File: true, List: true},
			{Name: "absent", Path: "out/absent", File: true}, {Name: "printed", Path: "stdout/printed", File: true, Stdout: true}, {Path: "out", Each: true},
		},
	}
	args := map[string]string{
		"tool": handleOf(store, "t", "#!/bin/sh\ncat \"$@\""), "none": "null", "word": "w",
		"parts": "[" + handleOf(store, "z.txt", "1") + "," + handleOf(store, "a.txt", "2") + "]",
	}
	script := `bin/tool args/parts/* args/word >out/all; cp args/parts/* out/list; echo args/* >out/seen; printf p`
	log, result, code := launchScript(t, store, c, args, script).finish(t)
	var all, printed files.Handle
	var list []files.Handle
	json.Unmarshal(result.Files["all.json"], &all)
	json.Unmarshal(result.Files["list.json"], &list)
	json.Unmarshal(result.Files["printed.json"], &printed)
	expect(t, []string{log, string(store.Get(printed.ID))}, []string{prefix + " received\n", "p"})
	expect(t, []any{code, len(result.Files), string(result.Files["seen"])}, []any{0, 4, "args/empty args/parts args/word\n"})
	expect(t, []string{string(store.Get(all.ID)), list[0].Name, list[1].Name}, []string{"12w", "0-z.txt", "1-a.txt"})
}

func TestItemsSortInTheListsOrderAndFitAName(t *testing.T) {
	expect(t, []string{itemName(3, 10, "a"), itemName(3, 11, "a")}, []string{"3-a", "03-a"})
	expect(t, itemName(0, 1, strings.Repeat("é", 125)+".csv"), "0-"+strings.Repeat("é", 124)+".csv")
}

func TestTheProgramDoesNotStartWithoutItsFile(t *testing.T) {
	store := storetest.New(t)
	missing := map[string]string{"in": `{"id": "gone", "name": "in.csv", "size": 1}`}
	log, result, code := launchScript(t, store, call{Inputs: []input{{Name: "in", Path: "in"}}}, missing, "echo ran").finish(t)
	message := `the argument "in" cannot be fetched: the store no longer has in.csv (HTTP 404 NoSuchKey)`
	expect(t, []any{log, result, code}, []any{prefix + " received\n", failed("FileMissing", "%s", message), 1})
}

func TestAnInitContainerFetchesEarlyInputsAndNamesAFailure(t *testing.T) {
	store, folder := storetest.New(t), t.TempDir()
	c := call{Inputs: []input{{Name: "good", Early: true}, {Name: "bad", Early: true}}}
	c.Files.API = store.URL
	about, _ := json.Marshal(c)
	os.Mkdir(folder+"/args", 0o755)
	os.WriteFile(folder+"/call.json", about, 0o644)
	os.WriteFile(folder+"/args/good", []byte(handleOf(store, "a", "text")), 0o644)
	os.WriteFile(folder+"/args/bad", []byte(strings.Replace(handleOf(store, "b", "text"), `"size":4`, `"size":5`, 1)), 0o644)
	self, _ := os.Executable()
	command := exec.Command(self, "fetch", "good=good", "bad=bad")
	command.Dir, command.Env = folder, []string{"BATON_CALL=.", "BATON_RESULTS_FILE=message", "BATON_TOKEN_FILE=" + store.TokenFile}
	command.Run()
	var result report
	message, _ := os.ReadFile(filepath.Join(folder, "message"))
	json.Unmarshal(message, &result)
	good, _ := os.ReadFile(filepath.Join(folder, "good"))
	expect(t, []any{command.ProcessState.ExitCode(), result.Error.Reason, string(good)}, []any{1, "FileCorrupt", "text"})
}

func TestTheAuthorSaysHowLongToWaitForTheStore(t *testing.T) {
	store := storetest.New(t)
	store.SetFault(func(w http.ResponseWriter, r *http.Request) bool {
		http.Error(w, `{"reason": "StoreUnavailable", "message": "refused"}`, http.StatusServiceUnavailable)
		return true
	})
	c := call{Sources: []source{{Name: "out", Path: "out", File: true}}}
	c.Files.API = store.URL
	variables := []string{"BATON_STORE_SECONDS=0.2", "BATON_TOKEN_FILE=" + store.TokenFile}
	_, result, _ := launchWith(t, c, nil, variables, "touch", "out").finish(t)
	message := `the result "out" cannot be stored: the store kept failing for 200ms: the task API cannot reach it: refused`
	expect(t, result, failed("StoreUnavailable", "%s", message))
}

func TestAStopDuringATransferIsNoResult(t *testing.T) {
	for _, method := range []string{http.MethodGet, http.MethodPut} {
		store, reached := storetest.New(t), make(chan struct{}, 100)
		store.SetFault(func(w http.ResponseWriter, r *http.Request) bool {
			if r.Method == method {
				reached <- struct{}{}
				w.WriteHeader(http.StatusServiceUnavailable)
			}
			return r.Method == method
		})
		c := call{Inputs: []input{{Name: "in", Path: "in"}}, Sources: []source{{Name: "out", Path: "in", File: true}}}
		l := launchScript(t, store, c, map[string]string{"in": handleOf(store, "a", "text")}, "true")
		<-reached
		l.Process.Signal(syscall.SIGTERM)
		log, result, code := l.finish(t)
		expect(t, []any{log, result, code}, []any{prefix + " received\n\n" + prefix + " stopped\n", report{}, stoppedCode})
	}
}
