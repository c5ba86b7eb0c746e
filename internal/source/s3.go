package source

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/aws-sdk-go-v2/service/s3/types"
	"github.com/bmatcuk/doublestar/v4"

	"github.com/cedar-cinch/cinch/internal/english"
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
	slices.SortFunc(l.found, func(a, b s3Object) int { return cmp.Compare(a.key, b.key) })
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

// A scope is what is asked for below a prefix.
type scope struct {
	folder  string // clutter is judged below it
	matches func(key string) bool
}

func (l *s3Lister) list(ctx context.Context, prefix string, matches func(key string) bool) error {
	return l.listBelow(ctx, prefix, scope{folderOf(prefix), matches})
}

// listBelow lists flat, a thousand keys a call, unless the first page shows that there are folders to leave out:
// years of a trail, or its digests. Jumping ahead with start-after would be cheaper, but servers that do not sort
// keys as S3 does then skip wanted ones.
func (l *s3Lister) listBelow(ctx context.Context, prefix string, s scope) error {
	in := &s3.ListObjectsV2Input{Bucket: &l.name, Prefix: &prefix}
	for {
		page, err := inRegion(l.bucket, func(region func(*s3.Options)) (*s3.ListObjectsV2Output, error) {
			return l.client.ListObjectsV2(ctx, in, region)
		})
		if err != nil {
			return err
		}
		more := aws.ToBool(page.IsTruncated)
		if more && in.ContinuationToken == nil && in.Delimiter == nil && slices.ContainsFunc(page.Contents, func(o types.Object) bool {
			return l.leavesOut(folderOf(aws.ToString(o.Key)), s)
		}) {
			in.Delimiter = aws.String("/")
			continue
		}
		if err := l.take(ctx, page, s); err != nil || !more {
			return err
		}
		if token := aws.ToString(page.NextContinuationToken); token == "" || token == aws.ToString(in.ContinuationToken) {
			return fmt.Errorf("the listing breaks off after %s", english.Count(len(l.found), "object"))
		}
		in.ContinuationToken = page.NextContinuationToken
	}
}

func (l *s3Lister) take(ctx context.Context, page *s3.ListObjectsV2Output, s scope) error {
	l.task.Add(int64(len(page.Contents)))
	for _, o := range page.Contents {
		key := aws.ToString(o.Key)
		if strings.HasSuffix(key, "/") || unpack.Clutter(strings.TrimPrefix(key, s.folder)) || !s.matches(key) {
			continue
		}
		// A copy of a trail has new times of writing, but keeps its folders.
		if l.recent(cmp.Or(trailEnd(key), aws.ToTime(o.LastModified))) {
			l.found = append(l.found, s3Object{key, aws.ToInt64(o.Size)})
		}
	}
	for _, p := range page.CommonPrefixes {
		if folder := aws.ToString(p.Prefix); !l.leavesOut(folder, s) {
			if err := l.listBelow(ctx, folder, s); err != nil {
				return err
			}
		}
	}
	return nil
}

func (l *s3Lister) leavesOut(folder string, s scope) bool {
	return unpack.Clutter(strings.TrimPrefix(folder, s.folder)) || !l.recent(trailEnd(folder))
}

// recent gives an unknown time the benefit of the doubt, and remembers the newest that it turns down.
func (l *s3Lister) recent(written time.Time) bool {
	if written.IsZero() || !written.Before(l.since) {
		return true
	}
	if written.After(l.newestOld) {
		l.newestOld = written
	}
	return false
}

func folderOf(key string) string { return key[:strings.LastIndex(key, "/")+1] }

var trailFolder = regexp.MustCompile(`(?:^|/)CloudTrail/[a-z0-9-]+/(\d{4}(?:/\d\d){0,2})/`)

// trailEnd returns the last moment of the CloudTrail year, month or day that holds key, or zero if none does.
// An event is filed under the day of its delivery, which is never before the event.
func trailEnd(key string) time.Time {
	m := trailFolder.FindStringSubmatch(key)
	if m == nil {
		return time.Time{}
	}
	start, err := time.Parse("2006/01/02"[:len(m[1])], m[1])
	if err != nil {
		return time.Time{}
	}
	var period [3]int
	period[strings.Count(m[1], "/")] = 1
	return start.AddDate(period[0], period[1], period[2]).Add(-time.Nanosecond)
}
