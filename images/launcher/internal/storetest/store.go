// Package storetest is a task API and a store in memory, for tests.
package storetest

import (
	"bytes"
	"crypto/rand"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strconv"
	"sync"
	"testing"
	"time"
)

const PartSize = 100_000

// Fault may answer a request in the store's place, and says whether it did.
type Fault func(http.ResponseWriter, *http.Request) bool

type Store struct {
	URL, TokenFile string

	lock    sync.Mutex
	fault   Fault
	objects map[string][]byte
	// Addresses that are good for one request each, so that a client which keeps one is caught.
	signatures map[string]bool
}

type question struct {
	ID, Name, SHA256 string
	Number, Size     int
	Folder           bool
	File             struct{ ID string }
	Parts            []struct {
		Number int
		ETag   string
	}
}

func New(t *testing.T) *Store {
	s := &Store{TokenFile: filepath.Join(t.TempDir(), "token"), objects: map[string][]byte{}, signatures: map[string]bool{}}
	os.WriteFile(s.TokenFile, []byte("token\n"), 0o600)
	server := httptest.NewServer(s)
	t.Cleanup(func() { server.CloseClientConnections(); server.Close() })
	s.URL = server.URL
	return s
}

func (s *Store) SetFault(fault Fault) {
	s.lock.Lock()
	defer s.lock.Unlock()
	s.fault = fault
}

// Put stores content under an ID, or with nil removes what is there.
func (s *Store) Put(id string, content []byte) {
	s.lock.Lock()
	defer s.lock.Unlock()
	s.objects[id] = content
}

func (s *Store) Get(id string) []byte {
	s.lock.Lock()
	defer s.lock.Unlock()
	return s.objects[id]
}

func (s *Store) sign(key string) map[string]string {
	s.lock.Lock()
	defer s.lock.Unlock()
	signature := rand.Text()
	s.signatures[signature] = true
	return map[string]string{"url": s.URL + "/object?key=" + key + "&signature=" + signature}
}

func etagOf(content []byte) string { return fmt.Sprintf(`"%x"`, sha256.Sum256(content)) }

func (s *Store) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	s.lock.Lock()
	fault, signature := s.fault, r.URL.Query().Get("signature")
	isSigned := s.signatures[signature]
	delete(s.signatures, signature)
	s.lock.Unlock()
	switch key := r.URL.Query().Get("key"); {
	case fault != nil && fault(w, r):
	case r.Header.Get("Authorization") == "Bearer token" && key == "":
		s.answer(w, r)
	case !isSigned:
		w.WriteHeader(http.StatusForbidden)
	case r.Method == http.MethodPut && r.Header.Get("Content-Length") == "":
		w.WriteHeader(http.StatusLengthRequired)
	case r.Method == http.MethodPut:
		content, _ := io.ReadAll(r.Body)
		s.Put(key, content)
		w.Header().Set("ETag", etagOf(content))
	case s.Get(key) == nil:
		http.Error(w, "<Error><Code>NoSuchKey</Code></Error>", http.StatusNotFound)
	default:
		http.ServeContent(w, r, "", time.Time{}, bytes.NewReader(s.Get(key)))
	}
}

func (s *Store) answer(w http.ResponseWriter, r *http.Request) {
	var q question
	json.NewDecoder(r.Body).Decode(&q)
	switch reply := json.NewEncoder(w).Encode; r.URL.Path {
	case "/v1/files":
		reply(map[string]any{"id": rand.Text(), "upload": "u", "partSize": PartSize})
	case "/v1/files/part":
		reply(s.sign(q.ID + "." + strconv.Itoa(q.Number)))
	case "/v1/files/read":
		reply(s.sign(q.File.ID))
	case "/v1/files/complete":
		whole := []byte{}
		for index, part := range q.Parts {
			content := s.Get(q.ID + "." + strconv.Itoa(part.Number))
			if part.Number != index+1 || part.ETag != etagOf(content) || (len(content) != PartSize && part.Number < len(q.Parts)) {
				http.Error(w, `{"message": "a part is wrong"}`, http.StatusBadRequest)
				return
			}
			whole = append(whole, content...)
		}
		s.Put(q.ID, whole)
		reply(map[string]any{"file": map[string]any{
			"$file": 1, "id": q.ID, "name": q.Name, "size": q.Size, "sha256": q.SHA256, "folder": q.Folder,
		}})
	}
}
