package files

import (
	"bytes"
	"crypto/sha256"
	"encoding/json"
	"encoding/pem"
	"fmt"
	"io"
	"log"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"reflect"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"baton.dev/launcher/internal/storetest"
)

func expect(t *testing.T, got, want any) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Fatalf("got %.600s, want %.600s", fmt.Sprint(got), fmt.Sprint(want))
	}
}

func setUp(t *testing.T) (*storetest.Store, *Client) {
	t.Parallel()
	store := storetest.New(t)
	return store, NewClient(store.URL, store.TokenFile, "")
}

func noise(size int) []byte {
	content := make([]byte, size)
	rand.NewChaCha8([32]byte{}).Read(content)
	return content
}

func stored(store *storetest.Store, content []byte, folder bool) Handle {
	store.Put("id", content)
	return Handle{1, "id", "data", int64(len(content)), fmt.Sprintf("%x", sha256.Sum256(content)), folder}
}

func onDisk(t *testing.T, content []byte) string {
	path := filepath.Join(t.TempDir(), "data")
	expect(t, os.WriteFile(path, content, 0o644), nil)
	return path
}

// refused downloads a file that must fail, and checks that nothing is left of it.
func refused(t *testing.T, client *Client, file Handle, reason string) error {
	t.Helper()
	folder := t.TempDir()
	err := client.Download(t.Context(), file, filepath.Join(folder, "in"), nil)
	if Reason(err) != reason {
		t.Fatalf("got %s: %v, want %s", Reason(err), err, reason)
	}
	left, _ := os.ReadDir(folder)
	expect(t, len(left), 0)
	return err
}

func roundTrip(t *testing.T, client *Client, content []byte) {
	t.Helper()
	file, err := client.Upload(t.Context(), onDisk(t, content))
	expect(t, err, nil)
	expect(t, file, Handle{1, file.ID, "data", int64(len(content)), fmt.Sprintf("%x", sha256.Sum256(content)), false})
	path := filepath.Join(t.TempDir(), "new", "in")
	expect(t, client.Download(t.Context(), file, path, nil), nil)
	got, _ := os.ReadFile(path)
	expect(t, bytes.Equal(got, content), true)
}

func TestFilesOfEverySizeComeBackWhole(t *testing.T) {
	_, client := setUp(t)
	for _, size := range []int{0, 1, storetest.PartSize, storetest.PartSize + 1, blockBytes, blockBytes + 1, 3_000_001} {
		roundTrip(t, client, noise(size))
	}
}

// on applies a fault to the first few requests that have a method and a path.
func on(request string, times int32, answer http.HandlerFunc) storetest.Fault {
	var seen atomic.Int32
	return func(w http.ResponseWriter, r *http.Request) bool {
		applies := r.Method+" "+r.URL.Path == request && seen.Add(1) <= times
		if applies {
			answer(w, r)
		}
		return applies
	}
}

func status(code int, body string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) { http.Error(w, body, code) }
}

func hangUp(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) }

const always = 1 << 30

var everyRequest = []string{"POST /v1/files", "POST /v1/files/part", "PUT /object", "POST /v1/files/complete", "POST /v1/files/read", "GET /object"}

func TestAPassingFaultAtAnyStageIsRetried(t *testing.T) {
	for _, request := range everyRequest {
		answers := map[string]http.HandlerFunc{"503": status(503, ""), "429": status(429, ""), "hang-up": hangUp}
		if strings.HasSuffix(request, "/object") {
			answers["expired"] = status(403, "<Code>AccessDenied</Code>")
		}
		for name, answer := range answers {
			t.Run(request+" "+name, func(t *testing.T) {
				store, client := setUp(t)
				store.SetFault(on(request, 2, answer))
				roundTrip(t, client, noise(250_000))
			})
		}
	}
}

func TestAStoreThatStaysDownIsNamedWithoutItsAddress(t *testing.T) {
	for _, request := range everyRequest {
		for name, answer := range map[string]http.HandlerFunc{"503": status(503, `{"reason": "StoreUnavailable"}`), "hang-up": hangUp} {
			t.Run(request+" "+name, func(t *testing.T) {
				store, client := setUp(t)
				client.storePatience, client.apiPatience = 50*time.Millisecond, 50*time.Millisecond
				store.SetFault(on(request, always, answer))
				file, err := client.Upload(t.Context(), onDisk(t, noise(250_000)))
				if err == nil {
					err = refused(t, client, file, StoreUnavailable)
				}
				expect(t, []any{Reason(err), strings.Contains(err.Error(), "signature")}, []any{StoreUnavailable, false})
			})
		}
	}
}

func TestABrokenOrStalledDownloadGoesOnWhereItWas(t *testing.T) {
	for _, stalls := range []bool{false, true} {
		t.Run(fmt.Sprint("stalls ", stalls), func(t *testing.T) {
			store, client := setUp(t)
			if stalls {
				client.stallTime = 300 * time.Millisecond
			}
			content, ranges := noise(900_000), make(chan string, 100)
			cut := on("GET /object", 1, func(w http.ResponseWriter, r *http.Request) {
				w.Header().Set("Content-Length", strconv.Itoa(len(content)))
				w.Write(content[:400_000])
				if w.(http.Flusher).Flush(); stalls {
					<-r.Context().Done()
				}
			})
			store.SetFault(func(w http.ResponseWriter, r *http.Request) bool {
				if r.Method == http.MethodGet {
					ranges <- r.Header.Get("Range")
				}
				return cut(w, r)
			})
			roundTrip(t, client, content)
			expect(t, []string{<-ranges, <-ranges}, []string{"", "bytes=400000-"})
		})
	}
}

func TestAServerThatIgnoresRangesStillGivesTheFile(t *testing.T) {
	store, client := setUp(t)
	content, sent := noise(900_000), atomic.Int32{}
	store.SetFault(on("GET /object", always, func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Length", strconv.Itoa(len(content)))
		w.Write(content[:min(900_000, sent.Add(400_000))])
	}))
	roundTrip(t, client, content)
}

func TestDamageOnTheWayIsMendedByASecondDownload(t *testing.T) {
	store, client := setUp(t)
	store.SetFault(on("GET /object", 1, func(w http.ResponseWriter, _ *http.Request) { w.Write([]byte("wrong")) }))
	roundTrip(t, client, []byte("right"))
}

func TestAMissingOrCorruptObjectIsNamed(t *testing.T) {
	store, client := setUp(t)
	for _, folder := range []bool{false, true} {
		content := archive(plain("a", string(noise(600_000))))
		file := stored(store, content, folder)
		for _, at := range []int{0, 300_000, len(content) - 1} {
			damaged := bytes.Clone(content)
			damaged[at]++
			store.Put(file.ID, damaged)
			refused(t, client, file, FileCorrupt)
		}
		for _, other := range [][]byte{content[:100], append(bytes.Clone(content), 0)} {
			store.Put(file.ID, other)
			refused(t, client, file, FileCorrupt)
		}
		store.Put(file.ID, nil)
		refused(t, client, file, FileMissing)
	}
	store.SetFault(on("POST /v1/files/read", always, status(403, `{"message": "not an input"}`)))
	expect(t, refused(t, client, stored(store, []byte("x"), false), FileMissing).Error(), "the task API refused: not an input")
}

func TestAStoreIsTrustedByItsOwnAuthorityOrAPublicOne(t *testing.T) {
	server := httptest.NewUnstartedServer(status(200, "text"))
	server.Config.ErrorLog = log.New(io.Discard, "", 0)
	server.StartTLS()
	t.Cleanup(server.Close)
	certificate := pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: server.Certificate().Raw})
	for _, known := range []string{"ca", "roots", "unknown"} {
		t.Run(known, func(t *testing.T) {
			store, client := setUp(t)
			at, want := address{URL: server.URL}, ""
			switch known {
			case "ca":
				at.CA = string(certificate)
			case "roots":
				client.rootsFile = onDisk(t, certificate)
			default:
				client.storePatience, want = 0, StoreUnavailable
			}
			store.SetFault(on("POST /v1/files/read", always, func(w http.ResponseWriter, _ *http.Request) { json.NewEncoder(w).Encode(at) }))
			err := client.Download(t.Context(), stored(store, []byte("text\n"), false), filepath.Join(t.TempDir(), "in"), nil)
			expect(t, []any{err == nil, Reason(err)}, []any{want == "", want})
		})
	}
}

func TestAFullDiskIsNamed(t *testing.T) {
	store, client := setUp(t)
	full, err := os.OpenFile("/dev/full", os.O_WRONLY, 0)
	expect(t, err, nil)
	defer full.Close()
	content := client.read(t.Context(), stored(store, noise(5_000_000), false))
	err = writeFile(filepath.Join(t.TempDir(), "in"), 0o644, nil, func(io.Writer) (int64, error) { return content.WriteTo(full) })
	expect(t, Reason(err), DiskFull)
}

func TestAFileThatChangesWhileItIsSentIsNotStored(t *testing.T) {
	for _, size := range []int64{10, 900_000} {
		t.Run(fmt.Sprint(size), func(t *testing.T) {
			store, client := setUp(t)
			path := onDisk(t, noise(500_000))
			store.SetFault(func(_ http.ResponseWriter, r *http.Request) bool {
				return r.URL.Path == "/v1/files/part" && os.Truncate(path, size) != nil
			})
			_, err := client.Upload(t.Context(), path)
			expect(t, err, changed(path))
		})
	}
}
