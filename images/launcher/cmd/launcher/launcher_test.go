//go:build linux

package main

import (
	"bufio"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"strings"
	"syscall"
	"testing"
)

const prefix = "::baton:0123456789ab::"

// The tests run this binary again, as the launcher.
func TestMain(m *testing.M) {
	if os.Getenv("BATON_CALL") != "" {
		main()
	}
	os.Exit(m.Run())
}

type launched struct {
	*exec.Cmd
	output *bufio.Reader
}

func launch(t *testing.T, c call, words ...string) launched {
	t.Helper()
	return launchWith(t, c, nil, nil, words...)
}

func launchWith(t *testing.T, c call, args map[string]string, variables []string, words ...string) launched {
	t.Helper()
	self, _ := os.Executable()
	command := exec.Command(self, append([]string{"attach"}, words...)...)
	command.Dir = t.TempDir()
	command.Env = []string{"PATH=" + os.Getenv("PATH"), "BATON_CALL=" + command.Dir + "/call", "BATON_RESULTS_FILE=message"}
	command.Env = append(command.Env, variables...)
	c.Frame = prefix
	about, _ := json.Marshal(c)
	line := "\ncall.json " + base64.StdEncoding.EncodeToString(about)
	for name, text := range args {
		line += " args/" + name + " " + base64.StdEncoding.EncodeToString([]byte(text))
	}
	line += " args/empty - .\n"
	// A call that was cut off, the whole call, and the same again.
	command.Stdin = strings.NewReader(line[:20] + line + line)
	output, _ := command.StdoutPipe()
	if err := command.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { command.Process.Kill() })
	return launched{command, bufio.NewReader(output)}
}

// finish returns the rest of the log without its result frame, that frame's payload, and the exit code.
func (l launched) finish(t *testing.T) (log string, result report, code int) {
	t.Helper()
	all, _ := io.ReadAll(l.output)
	l.Wait()
	log, frame, _ := strings.Cut(string(all), "\n"+prefix+" result ")
	var encoded string
	for line := range strings.Lines(frame) {
		fields := strings.Fields(strings.TrimPrefix(line, prefix+" result "))
		if fields[0] != "end" {
			encoded += fields[1]
			continue
		}
		payload, _ := base64.StdEncoding.DecodeString(encoded)
		expect(t, fields[2], fmt.Sprintf("%x", sha256.Sum256(payload)))
		expect(t, json.Unmarshal(payload, &result), nil)
	}
	return log, result, l.ProcessState.ExitCode()
}

func expect(t *testing.T, got, want any) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Fatalf("got %.300q, want %.300q", got, want)
	}
}

var fromStdout = []source{{Name: "out"}}

func TestValuesAreFilledInOnce(t *testing.T) {
	c := call{Values: [][]string{{"$(A) ::baton-value:1::\n"}, {"", "b c"}, {}}, Unset: []string{"GONE"}}
	words := c.words([]string{"<::baton-value:0::>", "::baton-value:1::", "::baton-value:2::", "::baton-value:3::", "1"})
	expect(t, words, []string{"<$(A) ::baton-value:1::\n>", "", "b c", "::baton-value:3::", "1"})
	expect(t, c.environment([]string{"A==::baton-value:0::", "GONE=x"}), []string{"A==$(A) ::baton-value:1::\n"})
}

func TestResultsComeFromStdoutAndFiles(t *testing.T) {
	sources := []source{{Name: "out"}, {Name: "large", Path: "new/large"}, {Name: "empty", Path: "call/args/empty"}, {Name: "none", Path: "none"}}
	script := `printf %s "$1"; echo noise >&2; cat; head -c 1000000 /dev/zero >new/large`
	l := launch(t, call{Sources: sources, Values: [][]string{{"a b"}}}, "sh", "-c", script, "sh", "::baton-value:0::")
	log, result, code := l.finish(t)
	expect(t, []any{log, code}, []any{prefix + " received\na b", 0})
	expect(t, result.Files, map[string][]byte{"out": []byte("a b"), "large": make([]byte, 1_000_000), "empty": {}})
}

func TestASmallFrameIsTheTerminationMessage(t *testing.T) {
	l := launch(t, call{Sources: fromStdout}, "echo", "7")
	_, result, _ := l.finish(t)
	message, _ := os.ReadFile(filepath.Join(l.Dir, "message"))
	expect(t, string(message), strings.Join(result.frame(prefix), ""))
}

func TestAProcessLeftBehindDoesNotHoldUpTheResult(t *testing.T) {
	_, result, _ := launch(t, call{Sources: fromStdout}, "sh", "-c", "setsid sleep 600 & echo done").finish(t)
	expect(t, string(result.Files["out"]), "done\n")
}

func TestFailures(t *testing.T) {
	sources := []source{{Name: "out"}, {Name: "file", Path: "file"}}
	for script, want := range map[string]struct {
		result report
		code   int
	}{
		"echo 1; exit 3":             {report{}, 3},
		"kill -KILL $$":              {report{}, 137},
		"head -c 16000001 /dev/zero": {report{TooLarge: 16_000_001}, 0},
		"truncate -s 1G file":        {report{TooLarge: 1 << 30}, 0},
		"mkfifo file":                {failed("InvalidResults", `the result "file" cannot be read: file is not a plain file`), 0},
	} {
		t.Run(script, func(t *testing.T) {
			_, result, code := launch(t, call{Sources: sources}, "sh", "-c", script).finish(t)
			expect(t, []any{result, code}, []any{want.result, want.code})
		})
	}
	_, result, _ := launch(t, call{}, "no-such-program").finish(t)
	expect(t, result.Error.Reason, "StartError")
}

func TestSignalsReachTheProgramAndAStopIsNoResult(t *testing.T) {
	daemon := `trap "sleep 0.1; echo daemon ended; exit" TERM; echo ready; while :; do sleep 0.05; done`
	script := `trap "echo reloaded" HUP; trap "exit 0" TERM; (setsid sh -c "$0" &); while :; do sleep 0.05; done`
	l := launch(t, call{Sources: fromStdout}, "sh", "-c", script, daemon)
	await := func(want string) {
		line, _ := l.output.ReadString('\n')
		expect(t, line, want+"\n")
	}
	await(prefix + " received")
	await("ready")
	l.Process.Signal(syscall.SIGHUP)
	await("reloaded")
	l.Process.Signal(syscall.SIGTERM)
	log, result, code := l.finish(t)
	expect(t, []any{log, result, code}, []any{"\n" + prefix + " stopped\ndaemon ended\n", report{}, stoppedCode})
}

func TestACallStaysInItsFolder(t *testing.T) {
	if receive(strings.NewReader("../x - .\n"), t.TempDir()) == nil {
		t.Fatal("it was unpacked")
	}
}
