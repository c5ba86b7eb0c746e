package github

import (
	"context"
	"crypto/sha1"
	"encoding/base64"
	"encoding/hex"
	"errors"
	"fmt"
	"io/fs"

	"github.com/cedar-cinch/cinch/internal/gittree"
)

// A Tree is the files of a commit as an fs.FS. It fetches a file when that is first read, unless the
// checkout has the same bytes.
type Tree struct {
	*gittree.Tree
	Commit Commit
}

// Tree lists the files of a commit. The checkout, rooted like the repository, only saves calls and may be nil.
func (r *Repo) Tree(ctx context.Context, sha string, checkout fs.FS) (*Tree, error) {
	commit, err := r.Commit(ctx, sha)
	if err != nil {
		return nil, err
	}
	tree, err := gittree.New(objects{ctx, r, sha, checkout, map[string][]byte{}}, commit.Tree)
	if err != nil {
		return nil, err
	}
	return &Tree{tree, commit}, nil
}

// objects are those of one commit.
type objects struct {
	ctx      context.Context
	repo     *Repo
	commit   string
	checkout fs.FS
	fetched  map[string][]byte
}

func (o objects) List(sha string, recursive bool) ([]gittree.Entry, error) {
	r := o.repo
	listing, _, err := r.c.rest.Git.GetTree(o.ctx, r.owner, r.name, sha, recursive)
	if err != nil {
		return nil, explain(err, "list the files of "+o.commit, "contents: read")
	}
	if listing.GetTruncated() {
		return nil, gittree.ErrTruncated
	}
	entries := make([]gittree.Entry, len(listing.Entries))
	for i, e := range listing.Entries {
		entries[i] = gittree.Entry{Path: e.GetPath(), Mode: e.GetMode(), SHA: e.GetSHA(), Size: int64(e.GetSize())}
	}
	return entries, nil
}

func (o objects) Blob(e gittree.Entry) ([]byte, error) {
	if data, ok := o.fetched[e.SHA]; ok {
		return data, nil
	}
	if data, ok := checkedOut(o.checkout, e); ok {
		return data, nil
	}
	r := o.repo
	blob, _, err := r.c.rest.Git.GetBlob(o.ctx, r.owner, r.name, e.SHA)
	if err != nil {
		return nil, explain(err, "fetch the file", "contents: read")
	}
	data, err := base64.StdEncoding.DecodeString(blob.GetContent())
	if err != nil || blobID(data) != e.SHA {
		return nil, errors.New("the file arrived damaged; run again")
	}
	o.fetched[e.SHA] = data
	return data, nil
}

// checkedOut returns the checkout's file if it is the entry's blob.
func checkedOut(checkout fs.FS, e gittree.Entry) ([]byte, bool) {
	if checkout == nil {
		return nil, false
	}
	if info, err := fs.Stat(checkout, e.Path); err != nil || !info.Mode().IsRegular() || info.Size() != e.Size {
		return nil, false
	}
	data, err := fs.ReadFile(checkout, e.Path)
	return data, err == nil && blobID(data) == e.SHA
}

func blobID(data []byte) string {
	h := sha1.New()
	_, _ = fmt.Fprintf(h, "blob %d\x00", len(data))
	h.Write(data)
	return hex.EncodeToString(h.Sum(nil))
}
