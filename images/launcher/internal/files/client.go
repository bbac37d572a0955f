package files

import (
	"bytes"
	"context"
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"os"
	"regexp"
	"strings"
	"sync"
	"time"
)

const (
	// How long the store may keep failing before the attempt is given up.
	storePatience = time.Minute
	// The task API is away while the operator restarts, and the program's work is worth waiting for.
	apiPatience  = 10 * time.Minute
	stallTime    = time.Minute
	longestPause = 2 * time.Second
	answerBytes  = 64 << 10
)

// Client asks the task API for addresses in the store, and uses them.
type Client struct {
	api, tokenFile, rootsFile  string
	lock                       sync.Mutex
	clients                    map[trust]*http.Client
	storePatience, apiPatience time.Duration
	stallTime                  time.Duration
}

// NewClient trusts the certificates in rootsFile besides the image's own, since many images have none.
func NewClient(api, tokenFile, rootsFile string) *Client {
	return &Client{
		api: strings.TrimSuffix(api, "/"), tokenFile: tokenFile, rootsFile: rootsFile,
		storePatience: storePatience, apiPatience: apiPatience, stallTime: stallTime,
		clients: map[trust]*http.Client{},
	}
}

// SetPatience changes how long the store may keep failing.
func (c *Client) SetPatience(limit time.Duration) {
	c.storePatience, c.stallTime = limit, min(limit, stallTime)
}

// trust says whose certificates count for a request. Reading them takes time, so plain HTTP does without.
type trust struct {
	secure bool
	ca     string
}

func (c *Client) roots(ca string) *x509.CertPool {
	roots := x509.NewCertPool()
	if ca == "" {
		if system, err := x509.SystemCertPool(); err == nil {
			roots = system
		}
		public, _ := os.ReadFile(c.rootsFile)
		ca = string(public)
	}
	roots.AppendCertsFromPEM([]byte(ca))
	return roots
}

func (c *Client) clientFor(t trust) *http.Client {
	c.lock.Lock()
	defer c.lock.Unlock()
	if c.clients[t] == nil {
		config := &tls.Config{}
		if t.secure {
			config.RootCAs = c.roots(t.ca)
		}
		c.clients[t] = c.httpClient(config)
	}
	return c.clients[t]
}

// watchedConn fails once nothing has moved for a while, in either direction.
type watchedConn struct {
	net.Conn
	limit time.Duration
}

func (c watchedConn) Read(data []byte) (int, error) {
	c.SetDeadline(time.Now().Add(c.limit))
	return c.Conn.Read(data)
}

func (c watchedConn) Write(data []byte) (int, error) {
	c.SetDeadline(time.Now().Add(c.limit))
	return c.Conn.Write(data)
}

func (c *Client) httpClient(config *tls.Config) *http.Client {
	dialer := net.Dialer{Timeout: 5 * time.Second}
	return &http.Client{
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
		Transport: &http.Transport{
			DialContext: func(ctx context.Context, network, address string) (net.Conn, error) {
				conn, err := dialer.DialContext(ctx, network, address)
				if err != nil {
					return nil, err
				}
				return watchedConn{conn, c.stallTime}, nil
			},
			TLSClientConfig:     config,
			DisableCompression:  true,
			MaxIdleConnsPerHost: 16,
			WriteBufferSize:     blockBytes,
		},
	}
}

// send leaves the address out of its errors, because the address holds a signature.
func (c *Client) send(request *http.Request, ca string) (*http.Response, error) {
	response, err := c.clientFor(trust{request.URL.Scheme == "https", ca}).Do(request)
	if withAddress := (*url.Error)(nil); errors.As(err, &withAddress) {
		err = withAddress.Err
	}
	return response, err
}

// patience spaces out the tries of one request, and says when to give up.
type patience struct {
	who   string
	limit time.Duration
	since time.Time
	pause time.Duration
}

// after returns nil when it is time to try again.
func (p *patience) after(ctx context.Context, err error) error {
	if ctx.Err() != nil {
		return context.Cause(ctx)
	}
	if failure := (*Error)(nil); errors.As(err, &failure) {
		return err
	}
	if p.since.IsZero() {
		p.since, p.pause = time.Now(), 25*time.Millisecond
	}
	if time.Since(p.since) >= p.limit {
		return named(StoreUnavailable, "%s kept failing for %v: %v", p.who, p.limit, err)
	}
	p.pause = min(2*p.pause, longestPause)
	select {
	case <-ctx.Done():
		return context.Cause(ctx)
	case <-time.After(p.pause):
		return nil
	}
}

func (p *patience) madeProgress() { p.since = time.Time{} }

func (c *Client) withStore() patience { return patience{who: "the store", limit: c.storePatience} }

// errStoreDown is the task API's word that it cannot reach the store.
var errStoreDown = errors.New("the task API cannot reach it")

// ask makes a request of the task API. Each may be repeated. A refusal that has no reason of its own is given `refused`.
func (c *Client) ask(ctx context.Context, route string, question, answer any, refused string) error {
	body, _ := json.Marshal(question)
	api, store := patience{who: "the task API at " + c.api, limit: c.apiPatience}, c.withStore()
	for {
		err, waiting := c.askOnce(ctx, route, body, answer, refused), &api
		if err == nil {
			return nil
		}
		if errors.Is(err, errStoreDown) {
			waiting = &store
		}
		if err := waiting.after(ctx, err); err != nil {
			return err
		}
	}
}

func (c *Client) askOnce(ctx context.Context, route string, body []byte, answer any, refused string) error {
	// The kubelet replaces the token before it expires.
	token, err := os.ReadFile(c.tokenFile)
	if err != nil {
		return named(StoreUnavailable, "the task API's token cannot be read: %v", err)
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, c.api+"/v1/"+route, bytes.NewReader(body))
	if err != nil {
		return named(StoreUnavailable, "the task API's address is not valid: %v", err)
	}
	request.Header.Set("Authorization", "Bearer "+strings.TrimSpace(string(token)))
	request.Header.Set("Content-Type", "application/json")
	response, err := c.send(request, "")
	if err != nil {
		return err
	}
	defer response.Body.Close()
	text, err := io.ReadAll(io.LimitReader(response.Body, answerBytes))
	if err != nil {
		return err
	}
	status := response.StatusCode
	if status == http.StatusOK {
		return json.Unmarshal(text, answer)
	}
	refusal := Error{Message: response.Status}
	_ = json.Unmarshal(text, &refusal)
	switch {
	case refusal.Reason == FileMissing, refusal.Reason == FileCorrupt, refusal.Reason == DiskFull:
		return &refusal
	case refusal.Reason == StoreUnavailable:
		return fmt.Errorf("%w: %s", errStoreDown, refusal.Message)
	case status >= 500, status == http.StatusTooManyRequests:
		return errors.New(refusal.Message)
	case status == http.StatusUnauthorized:
		refused = StoreUnavailable
	}
	return named(refused, "the task API refused: %s", refusal.Message)
}

type address struct {
	URL string `json:"url"`
	// CA is the only authority to trust for it, if the store has its own.
	CA string `json:"ca"`
}

var errorCode = regexp.MustCompile(`<Code>(\w+)</Code>`)

// storeSaid keeps only the code of an S3 error, since the rest may repeat the signed request.
func storeSaid(response *http.Response) error {
	text, _ := io.ReadAll(io.LimitReader(response.Body, answerBytes))
	if code := errorCode.FindSubmatch(text); code != nil {
		return fmt.Errorf("HTTP %d %s", response.StatusCode, code[1])
	}
	return fmt.Errorf("HTTP %d", response.StatusCode)
}
