package githubtest

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"net/http"
	"net/http/httptest"
	"time"
)

// Signature begins the secret part of every download link. It must appear in no output.
const Signature = "signed-link-secret"

// A StorageFault spoils one download of an artifact.
type StorageFault int

// The ways in which a download fails.
const (
	LinkExpired StorageFault = iota + 1
	StorageDown
	CutShort
)

// storage is the second host, which serves artifacts by signed link.
type storage struct {
	url    string
	links  map[string][]byte
	faults []StorageFault
}

// SpoilDownloads applies one fault to each of the next downloads.
func (s *Server) SpoilDownloads(faults ...StorageFault) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.artifacts.storage.faults = faults
}

// sign returns a link that works once, since a real one may have expired by the second attempt.
func (s *Server) sign(data []byte) string {
	st := &s.artifacts.storage
	if st.url == "" {
		server := httptest.NewServer(http.HandlerFunc(s.serveStorage))
		s.t.Cleanup(server.Close)
		st.url, st.links = server.URL, map[string][]byte{}
	}
	signature := fmt.Sprint(Signature, s.nextID())
	st.links[signature] = data
	return st.url + "/results/artifact.zip?sig=" + signature
}

func (s *Server) serveStorage(w http.ResponseWriter, r *http.Request) {
	data, fault := s.redeem(r.URL.Query().Get("sig"))
	w.Header().Set("ETag", fmt.Sprintf(`"%x"`, sha256.Sum256(data)))
	switch {
	case r.Header.Get("Authorization") != "":
		s.t.Error("githubtest: the token was sent to artifact storage")
		http.Error(w, "InvalidAuthenticationInfo", http.StatusUnauthorized)
	case fault == LinkExpired:
		http.Error(w, "Signature not valid in the specified time frame: "+r.URL.String(), http.StatusForbidden)
	case fault == StorageDown:
		http.Error(w, "ServerBusy", http.StatusServiceUnavailable)
	case fault == CutShort:
		w.Header().Set("Content-Length", fmt.Sprint(len(data)))
		_, _ = w.Write(data[:len(data)/2])
	default:
		w.Header().Set("Content-Type", "application/zip")
		http.ServeContent(w, r, "", time.Time{}, bytes.NewReader(data))
	}
}

func (s *Server) redeem(signature string) (data []byte, fault StorageFault) {
	s.mu.Lock()
	defer s.mu.Unlock()
	st := &s.artifacts.storage
	data, valid := st.links[signature]
	delete(st.links, signature)
	if !valid {
		return nil, LinkExpired
	}
	if len(st.faults) > 0 {
		fault, st.faults = st.faults[0], st.faults[1:]
	}
	return data, fault
}
