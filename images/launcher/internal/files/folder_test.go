package files

import (
	"archive/tar"
	"bytes"
	"fmt"
	"io/fs"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"
)

type member struct {
	tar.Header
	content string
}

func plain(name, content string) member {
	return member{tar.Header{Typeflag: tar.TypeReg, Name: name, Size: int64(len(content)), Mode: 0o644}, content}
}

func special(kind byte, name, target string) member {
	return member{Header: tar.Header{Typeflag: kind, Name: name, Linkname: target}}
}

func link(name, target string) member { return special(tar.TypeSymlink, name, target) }

func archive(members ...member) []byte {
	var whole bytes.Buffer
	writer := tar.NewWriter(&whole)
	for _, each := range members {
		writer.WriteHeader(&each.Header)
		writer.Write([]byte(each.content))
	}
	writer.Close()
	return whole.Bytes()
}

func describe(t *testing.T, folder string) (lines []string) {
	expect(t, walk(folder, "", func(name, path string, info fs.FileInfo) error {
		content, _ := os.ReadFile(path)
		target, _ := os.Readlink(path)
		lines = append(lines, fmt.Sprintf("%s %v %d %s", name, info.Mode()&^0o077, len(content), target))
		return nil
	}), nil)
	return lines
}

func sample(t *testing.T) string {
	folder := filepath.Join(t.TempDir(), "résultats")
	for _, name := range []string{"empty", "bin", strings.Repeat("long ", 40)} {
		os.MkdirAll(filepath.Join(folder, name), 0o755)
	}
	os.WriteFile(filepath.Join(folder, "bin/run"), []byte("#!/bin/sh"), 0o700)
	os.WriteFile(filepath.Join(folder, "表 1.csv"), noise(450_000), 0o600)
	os.WriteFile(filepath.Join(folder, strings.Repeat("long ", 40), "line\nbreak"), nil, 0o644)
	os.Symlink("../表 1.csv", filepath.Join(folder, "bin/table"))
	os.Symlink("nowhere", filepath.Join(folder, "dangling"))
	os.Symlink("loop", filepath.Join(folder, "loop"))
	return folder
}

func TestAFolderComesBackAsItWasAndHashesTheSame(t *testing.T) {
	store, client := setUp(t)
	store.SetFault(on("PUT /object", 2, hangUp))
	first, second := sample(t), sample(t)
	os.Chtimes(filepath.Join(second, "bin/run"), time.Time{}, time.Unix(1e9, 0))
	os.Chmod(filepath.Join(second, "bin/run"), 0o775)
	file, err := client.Upload(t.Context(), first+"/")
	expect(t, []any{err, file.Name, file.Folder}, []any{nil, "résultats", true})
	again, _ := client.Upload(t.Context(), second)
	expect(t, again.SHA256, file.SHA256)
	path := filepath.Join(t.TempDir(), "in")
	expect(t, client.Download(t.Context(), file, path, nil), nil)
	expect(t, describe(t, path), describe(t, first))
}

func TestAFolderIsMergedIntoOneThatIsThereWithoutFollowingItsLinks(t *testing.T) {
	store, client := setUp(t)
	folder, outside, mode := t.TempDir(), t.TempDir(), fs.FileMode(0o500)
	os.WriteFile(filepath.Join(folder, "kept"), []byte("1"), 0o644)
	os.WriteFile(filepath.Join(folder, "replaced"), []byte("1"), 0o644)
	os.Symlink(outside, filepath.Join(folder, "sub"))
	file := stored(store, archive(plain("replaced", "22"), plain("sub/new", "333")), true)
	expect(t, client.Download(t.Context(), file, folder, &mode), nil)
	expect(t, describe(t, folder), []string{"kept -rw------- 1 ", "replaced -r-x------ 2 ", "sub drwx------ 0 ", "sub/new -r-x------ 3 "})
	expect(t, describe(t, outside), []string(nil))
}

func TestAnUnsafeArchiveIsRefused(t *testing.T) {
	for name, content := range map[string][]byte{
		"parent":              archive(plain("../out", "x")),
		"inner parent":        archive(plain("a/../../out", "x")),
		"absolute":            archive(plain(filepath.Join(t.TempDir(), "out"), "x")),
		"absolute link":       archive(link("a", t.TempDir())),
		"link out":            archive(link("a/b", "../..")),
		"link through a link": archive(link("z", "."), link("a", "z/..")),
		"write through":       archive(special(tar.TypeDir, "d/", ""), link("a", "d"), plain("a/f", "x")),
		"link within a link":  archive(link("a/b", ".."), link("a/b/c", "..")),
		"link over a file":    archive(link("a", "b"), plain("a", "x")),
		"link as the top":     archive(link(".", "a")),
		"twice":               archive(plain("a", "x"), plain("./a", "y")),
		"hard link":           archive(plain("a", "x"), special(tar.TypeLink, "b", "a")),
		"device":              archive(special(tar.TypeChar, "a", "")),
		"pipe":                archive(special(tar.TypeFifo, "a", "")),
		"cut":                 archive(plain("a", strings.Repeat("x", 900)))[:700],
		"no archive":          noise(2000),
	} {
		t.Run(name, func(t *testing.T) {
			store, client := setUp(t)
			refused(t, client, stored(store, content, true), FileUnsafe)
		})
	}
}

func TestAFolderThatCouldNotBeUnpackedIsNotSent(t *testing.T) {
	store, client := setUp(t)
	store.SetFault(func(http.ResponseWriter, *http.Request) bool { t.Error("a request was made"); return false })
	linked, piped := sample(t), sample(t)
	os.Symlink("../..", filepath.Join(linked, "bin/out"))
	syscall.Mkfifo(filepath.Join(piped, "pipe"), 0o644)
	for _, path := range []string{linked, piped, piped + "/pipe"} {
		_, err := client.Upload(t.Context(), path)
		expect(t, Reason(err), FileUnsafe)
	}
}
