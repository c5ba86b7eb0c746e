package source

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/johannesboyne/gofakes3"
	"github.com/johannesboyne/gofakes3/backend/s3mem"
	"golang.org/x/sync/errgroup"

	"github.com/cedar-cinch/cinch/internal/testenv"
)

// useS3 keeps the SDK to one endpoint, and away from the settings of whoever runs the tests.
func useS3(t *testing.T, endpoint string) {
	for _, variable := range os.Environ() {
		if name, _, _ := strings.Cut(variable, "="); strings.HasPrefix(name, "AWS_") {
			t.Setenv(name, "")
		}
	}
	t.Setenv("AWS_CONFIG_FILE", filepath.Join(t.TempDir(), "none"))
	t.Setenv("AWS_SHARED_CREDENTIALS_FILE", filepath.Join(t.TempDir(), "none"))
	t.Setenv("AWS_EC2_METADATA_DISABLED", "true")
	t.Setenv("AWS_ENDPOINT_URL", endpoint)
	t.Setenv("AWS_ACCESS_KEY_ID", "test-key")
	t.Setenv("AWS_SECRET_ACCESS_KEY", "test-secret")
}

// fakeS3 starts gofakes3 behind front, which may answer in its place.
func fakeS3(t *testing.T, front func(w http.ResponseWriter, r *http.Request, s3 http.Handler)) {
	server := gofakes3.New(s3mem.New()).Server()
	useS3(t, serve(t, func(w http.ResponseWriter, r *http.Request) {
		if r.Method == http.MethodPut {
			server.ServeHTTP(w, r)
		} else {
			front(w, r, server)
		}
	}))
}

func fill(t *testing.T, name string, objects map[string]string) {
	t.Helper()
	b, err := newWalker(t.Context(), Options{}, nil).openBucket(t.Context(), "", name)
	check(t, err)
	_, err = b.client.CreateBucket(t.Context(), &s3.CreateBucketInput{Bucket: &name})
	check(t, err)
	var uploads errgroup.Group
	uploads.SetLimit(8)
	for key, content := range objects {
		uploads.Go(func() error {
			_, err := b.client.PutObject(t.Context(), &s3.PutObjectInput{Bucket: &name, Key: aws.String(key), Body: strings.NewReader(content)})
			return err
		})
	}
	check(t, uploads.Wait())
}

func TestS3OnAFake(t *testing.T) {
	fakeS3(t, func(w http.ResponseWriter, r *http.Request, s3 http.Handler) { s3.ServeHTTP(w, r) })
	testS3(t)
}

func TestS3OnARealServer(t *testing.T) {
	endpoint := os.Getenv("CINCH_S3_ENDPOINT")
	testenv.Require(t, endpoint != "", "a seaweedfs server at CINCH_S3_ENDPOINT")
	useS3(t, endpoint)
	bucket := testS3(t)

	// More than a page, so that the server's own tokens and folders are tried.
	objects := map[string]string{trail + "eu-west-1/2026/03/02/a.json": "new"}
	for i := range 1010 {
		objects[fmt.Sprintf("%seu-west-1/2025/01/01/%04d.json", trail, i)] = "old"
	}
	fill(t, bucket+"-paged", objects)
	run(t, Options{}, "s3://"+bucket+"-paged").read(t, strings.Repeat("old ", 1010)+"new")
	run(t, Options{Since: march(2)}, "s3://"+bucket+"-paged").read(t, "new")

	t.Setenv("AWS_SECRET_ACCESS_KEY", "wrong-secret")
	run(t, Options{}, "s3://"+bucket+"/logs").failed(t, "S3 answered 403 SignatureDoesNotMatch; check the credentials")
}

const trail = "AWSLogs/111122223333/CloudTrail/"

func testS3(t *testing.T) (bucket string) {
	bucket = fmt.Sprint("cinch-", time.Now().UnixNano())
	large := strings.Repeat("x", prefetchSize+1)
	fill(t, bucket, map[string]string{
		"logs/a.json": "a", "logs/a.json.1": "a1", "logs/day 2/b+é.log": "b", "logs/aws-logs-write-test": "x", "logs-staging/c.json": "c", "large": large,
		trail + "eu-west-1/2026/03/01/a.json": "eu1", trail + "eu-west-1/2026/03/02/a.json": "eu2", trail + "us-east-1/2026/03/03/a.json": "us3",
		"AWSLogs/111122223333/CloudTrail-Digest/eu-west-1/2026/03/02/a.json": "digest",
	})
	root := "s3://" + bucket + "/"
	for key, want := range map[string]string{
		"logs": "a a1 b", "logs/": "a a1 b", "logs/a.json": "a", "logs/a.": "a a1", "log": "c a a1 b",
		"*/*.json": "c a", "logs/d*": "b", "large": large, "AWSLogs": "eu1 eu2 us3",
	} {
		run(t, Options{}, root+key).read(t, want)
	}
	run(t, Options{}, root+"logs/a.json", root+"logs").read(t, "a a1 b")
	run(t, Options{Since: march(2)}, root+"AWSLogs/").read(t, "eu2 us3")
	run(t, Options{Since: march(4)}, root+"AWSLogs/").failed(t, "has nothing since 2026-03-04: the newest is of 2026-03-03")

	future := Options{Since: time.Now().Add(time.Hour)}
	run(t, future, root+"logs").failed(t, "has nothing since")
	run(t, future, root+"logs/a.json").read(t, "a")
	run(t, Options{}, root+"nothing").failed(t, "matches no object")
	run(t, Options{}, "s3://no-such-bucket/logs").failed(t, "S3 answered 404 NoSuchBucket")
	return bucket
}

func isListing(r *http.Request) bool { return r.URL.Query().Has("list-type") }

func TestOldDaysAndDigestsOfATrailAreNotListed(t *testing.T) {
	var pages atomic.Int64
	fakeS3(t, func(w http.ResponseWriter, r *http.Request, s3 http.Handler) {
		if isListing(r) {
			pages.Add(1)
			r.URL.RawQuery += "&max-keys=40"
		}
		s3.ServeHTTP(w, r)
	})
	objects := map[string]string{}
	for ago := range 400 {
		for _, tree := range []string{"CloudTrail/eu-west-1", "CloudTrail/us-east-1", "CloudTrail-Digest/eu-west-1"} {
			date := march(30 - ago)
			objects[fmt.Sprintf("AWSLogs/1/%s/%s/a.json", tree, date.Format("2006/01/02"))] = fmt.Sprint(date.Day())
		}
	}
	objects["AWSLogs/1/CloudTrail/eu-west-1/2025-extra.json"] = "extra"
	fill(t, "trail", objects)
	run(t, Options{Since: march(28)}, "s3://trail/AWSLogs/1").read(t, "extra 28 29 30 28 29 30")
	// A flat listing takes 31 calls, and more with every day that the trail grows.
	if pages.Load() > 14 {
		t.Errorf("listed %d pages", pages.Load())
	}
}

func s3Refusal(status int, code string, headers ...string) http.HandlerFunc {
	return answer(status, "<Error><Code>"+code+"</Code><Message>quoting a secret</Message></Error>", headers...)
}

func TestS3Failures(t *testing.T) {
	type front = func(w http.ResponseWriter, r *http.Request, s3 http.Handler, gets int64)
	refuseGets := func(refusal http.HandlerFunc) front {
		return func(w http.ResponseWriter, r *http.Request, s3 http.Handler, gets int64) {
			if gets > 0 {
				s3 = refusal
			}
			s3.ServeHTTP(w, r)
		}
	}
	cutOnce := func(then http.Handler) front {
		return func(w http.ResponseWriter, r *http.Request, s3 http.Handler, gets int64) {
			if gets == 1 {
				w = &limitedWriter{w, 3}
			} else if gets > 1 && then != nil {
				s3 = then
			}
			s3.ServeHTTP(w, r)
		}
	}
	for name, c := range map[string]struct {
		front        front
		key, failure string
	}{
		"resumed":  {cutOnce(nil), "logs", ""},
		"replaced": {cutOnce(s3Refusal(412, "PreconditionFailed")), "logs", "logs/a: changed while it was being downloaded"},
		"down":     {refuseGets(s3Refusal(503, "SlowDown")), "logs", "logs/a: S3 answered 503 SlowDown; run again"},
		"archived": {refuseGets(s3Refusal(403, "InvalidObjectState")), "logs", "restore it"},
		"deleted":  {refuseGets(s3Refusal(404, "NoSuchKey")), "logs", "deleted during the run"},
		"busy": {func(w http.ResponseWriter, r *http.Request, s3 http.Handler, gets int64) {
			if gets > 0 && gets < attempts {
				s3 = s3Refusal(503, "SlowDown")
			}
			s3.ServeHTTP(w, r)
		}, "logs", ""},
		"another region": {func(w http.ResponseWriter, r *http.Request, s3 http.Handler, _ int64) {
			if !strings.Contains(r.Header.Get("Authorization"), "/eu-north-1/") {
				s3 = s3Refusal(301, "PermanentRedirect", "X-Amz-Bucket-Region", "eu-north-1")
			}
			s3.ServeHTTP(w, r)
		}, "logs", ""},
		"no right to list": {func(w http.ResponseWriter, r *http.Request, s3 http.Handler, _ int64) {
			if isListing(r) {
				s3 = s3Refusal(403, "AccessDenied")
			}
			s3.ServeHTTP(w, r)
		}, "logs/a", ""},
		"second page refused": {func(w http.ResponseWriter, r *http.Request, s3 http.Handler, _ int64) {
			if r.URL.Query().Has("continuation-token") {
				s3 = s3Refusal(403, "AccessDenied")
			}
			r.URL.RawQuery += "&max-keys=1"
			s3.ServeHTTP(w, r)
		}, "two", "they need s3:ListBucket"},
		"listing broken off": {func(w http.ResponseWriter, r *http.Request, _ http.Handler, _ int64) {
			answer(200, "<ListBucketResult><IsTruncated>true</IsTruncated><Contents><Key>logs/a</Key></Contents></ListBucketResult>")(w, r)
		}, "logs", "the listing breaks off"},
	} {
		t.Run(name, func(t *testing.T) {
			var gets atomic.Int64
			fakeS3(t, func(w http.ResponseWriter, r *http.Request, s3 http.Handler) {
				if r.Method == http.MethodGet && !isListing(r) {
					gets.Add(1)
				}
				c.front(w, r, s3, gets.Load())
			})
			fill(t, "bucket", map[string]string{"logs/a": "abcdef", "two/a": "a", "two/b": "b"})
			if got := run(t, Options{}, "s3://bucket/"+c.key); c.failure == "" {
				got.read(t, "abcdef")
			} else {
				got.failed(t, c.failure)
			}
		})
	}
}

func TestS3NeedsCredentials(t *testing.T) {
	useS3(t, serve(t, answer(500, "")))
	t.Setenv("AWS_ACCESS_KEY_ID", "")
	run(t, Options{}, "s3://bucket").failed(t, "found no AWS credentials")
	t.Setenv("AWS_PROFILE", "missing")
	run(t, Options{}, "s3://bucket").failed(t, "cannot load the AWS settings")
}
