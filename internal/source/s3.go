package source

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"regexp"
	"strings"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/bmatcuk/doublestar/v4"

	"github.com/cedar-cinch/cinch/internal/progress"
	"github.com/cedar-cinch/cinch/internal/unpack"
)

func (w *walker) listS3(ctx context.Context, spec string) (listing, error) {
	_, rest, _ := strings.Cut(spec, "://")
	name, key, _ := strings.Cut(rest, "/")
	if name == "" {
		return listing{}, problem(spec, "names no bucket", "write s3://BUCKET/PREFIX")
	}
	if isGlob(key) && !doublestar.ValidatePattern(key) {
		return listing{}, badPattern(spec)
	}
	b, err := w.openBucket(ctx, spec, name)
	if err != nil {
		return listing{}, err
	}
	task := progress.Start(ctx, "Listing S3 objects", 0)
	defer task.Done()
	l := &s3Lister{bucket: b, since: w.Since, task: task}
	if err := l.find(ctx, key); err != nil {
		return listing{}, s3Error(spec, err)
	}
	switch {
	case len(l.found) == 0 && !l.newestOld.IsZero():
		return listing{}, w.allTooOld(spec, l.newestOld)
	case len(l.found) == 0:
		return listing{}, problem(spec, "matches no object", "check the prefix, and the job that writes there")
	}
	result := listing{name: spec, prefetch: true}
	for _, found := range l.found {
		address := "s3://" + name + "/" + found.key
		open := func(ctx context.Context) (io.ReadCloser, error) {
			return w.download(ctx, address, b.fetch(address, found.key)), nil
		}
		result.objects = append(result.objects, object{name: address, id: address, size: found.size, open: open})
	}
	return result, nil
}

type s3Object struct {
	key  string
	size int64
}

type s3Lister struct {
	*bucket
	since time.Time
	task  *progress.Task

	found []s3Object
	// newestOld is the date of the newest object that was seen and left out for its age.
	newestOld time.Time
}

// find takes key as a pattern, a folder, one object or the start of names, whichever comes first. So "logs" does
// not take in "logs-staging/" where there is a "logs/".
func (l *s3Lister) find(ctx context.Context, key string) error {
	all := func(string) bool { return true }
	switch {
	case isGlob(key):
		prefix := key[:strings.IndexAny(key, `*?[{\`)]
		// As on disk, a pattern that matches a folder takes all below it.
		below := strings.TrimSuffix(key, "/") + "/**"
		return l.list(ctx, prefix, func(k string) bool {
			return doublestar.MatchUnvalidated(key, k) || doublestar.MatchUnvalidated(below, k)
		})
	case key == "" || strings.HasSuffix(key, "/"):
		return l.list(ctx, key, all)
	}
	listErr := l.list(ctx, key+"/", all)
	if len(l.found) > 0 || !l.newestOld.IsZero() || (listErr != nil && s3Status(listErr) != http.StatusForbidden) {
		return listErr
	}
	// One object can be read without the right to list.
	head, err := inRegion(l.bucket, func(region func(*s3.Options)) (*s3.HeadObjectOutput, error) {
		return l.client.HeadObject(ctx, &s3.HeadObjectInput{Bucket: &l.name, Key: &key}, region)
	})
	switch {
	case err == nil:
		l.found = []s3Object{{key, aws.ToInt64(head.ContentLength)}}
		return nil
	case listErr != nil:
		return listErr
	case s3Status(err) != http.StatusNotFound:
		return err
	default:
		return l.list(ctx, key, all)
	}
}

func (l *s3Lister) list(ctx context.Context, prefix string, matches func(key string) bool) error {
	folder := prefix[:strings.LastIndex(prefix, "/")+1]
	in := &s3.ListObjectsV2Input{Bucket: &l.name, Prefix: &prefix}
	for {
		page, err := inRegion(l.bucket, func(region func(*s3.Options)) (*s3.ListObjectsV2Output, error) {
			return l.client.ListObjectsV2(ctx, in, region)
		})
		if err != nil {
			return err
		}
		l.task.Add(int64(len(page.Contents)))
		var key string
		for _, o := range page.Contents {
			key = aws.ToString(o.Key)
			if !strings.HasSuffix(key, "/") && !unpack.Clutter(strings.TrimPrefix(key, folder)) && matches(key) {
				l.add(s3Object{key, aws.ToInt64(o.Size)}, aws.ToTime(o.LastModified))
			}
		}
		if !aws.ToBool(page.IsTruncated) {
			return nil
		}
		if next := l.skipTo(folder, key); next > key {
			in.StartAfter, in.ContinuationToken = &next, nil
			continue
		}
		if token := aws.ToString(page.NextContinuationToken); token == "" || token == aws.ToString(in.ContinuationToken) {
			return fmt.Errorf("the listing breaks off after %s", count(len(l.found), "object"))
		}
		in.ContinuationToken = page.NextContinuationToken
	}
}

const dayFolder = "2006/01/02"

// CloudTrail files an event under the day of its delivery, which is never before the event.
var cloudTrailDay = regexp.MustCompile(`^((?:.*/)?CloudTrail/[a-z0-9-]+/)(\d{4}/\d\d/\d\d)/`)

func (l *s3Lister) add(o s3Object, written time.Time) {
	// A copy of a trail has new times of writing, but keeps its folders.
	if m := cloudTrailDay.FindStringSubmatch(o.key); m != nil {
		if start, err := time.Parse(dayFolder, m[2]); err == nil {
			written = start.Add(24*time.Hour - time.Nanosecond)
		}
	}
	switch {
	case written.IsZero() || !written.Before(l.since):
		l.found = append(l.found, o)
	case written.After(l.newestOld):
		l.newestOld = written
	}
}

// skipTo returns a key up to which, from key on, nothing is wanted. It saves listing years of a trail and its digests.
func (l *s3Lister) skipTo(folder, key string) string {
	if m := cloudTrailDay.FindStringSubmatch(key); m != nil && !l.since.IsZero() {
		return m[1] + l.since.UTC().Format(dayFolder)
	}
	for end := len(folder); end < len(key); end++ {
		if key[end] == '/' && unpack.Clutter(key[len(folder):end+1]) {
			return key[:end+1] + "\U0010FFFF"
		}
	}
	return ""
}

// fetch leaves failed requests to the SDK's own retries.
func (b *bucket) fetch(name, key string) fetch {
	return func(ctx context.Context, offset int64, version string) (response, error) {
		in := &s3.GetObjectInput{Bucket: &b.name, Key: &key}
		// From the top, the SDK checks the object's checksum, which it cannot do for a part.
		if offset > 0 && version != "" {
			in.Range, in.IfMatch = aws.String(fmt.Sprintf("bytes=%d-", offset)), &version
		}
		out, err := b.client.GetObject(ctx, in, b.useRegion)
		if status := s3Status(err); status == http.StatusPreconditionFailed {
			return response{}, changed(name)
		}
		if err != nil {
			return response{}, s3Error(name, err)
		}
		r := response{body: out.Body, partial: out.ContentRange != nil && in.Range != nil, version: aws.ToString(out.ETag)}
		if r.partial && (r.version != version || !isRest(*out.ContentRange, offset)) {
			_ = out.Body.Close()
			return response{}, changed(name)
		}
		return r, nil
	}
}
