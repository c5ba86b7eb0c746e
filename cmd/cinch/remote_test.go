package main

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/credentials"
	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/johannesboyne/gofakes3"
	"github.com/johannesboyne/gofakes3/backend/s3mem"
	"github.com/rogpeppe/go-internal/testscript"

	"github.com/cedar-cinch/cinch/internal/github/githubtest"
	"github.com/cedar-cinch/cinch/internal/testenv"
)

const example = "../../testdata/example"

func TestS3OnAFake(t *testing.T) {
	server := httptest.NewServer(gofakes3.New(s3mem.New()).Server())
	t.Cleanup(server.Close)
	runOnS3(t, server.URL)
}

func TestS3OnARealServer(t *testing.T) {
	endpoint := os.Getenv("CINCH_S3_ENDPOINT")
	testenv.Require(t, endpoint != "", "a seaweedfs server at CINCH_S3_ENDPOINT")
	runOnS3(t, endpoint)
}

// runOnS3 fills a bucket with the example, its log filed by day as CloudTrail does it, and runs the script on it.
func runOnS3(t *testing.T, endpoint string) {
	objects := map[string][]byte{"exports/entities.json.gz": gzipped(t, exampleFile(t, "entities.json"))}
	days := map[string][]byte{}
	for line := range bytes.Lines(exampleFile(t, "logs/2026-09.jsonl")) {
		day := strings.ReplaceAll(string(line[len(`{"time":"`):][:len(time.DateOnly)]), "-", "/")
		days[day] = append(days[day], line...)
	}
	for day, lines := range days {
		objects["AWSLogs/1/CloudTrail/eu-west-1/"+day+"/part.json.gz"] = gzipped(t, lines)
	}
	objects["AWSLogs/1/CloudTrail/eu-west-1/2026/08/31/part.json.gz"] = gzipped(t, days["2026/09/01"])[:100]

	bucket := fmt.Sprint("example-", time.Now().UnixNano())
	client := s3.New(s3.Options{
		BaseEndpoint: &endpoint, Region: "us-east-1", UsePathStyle: true,
		Credentials: credentials.NewStaticCredentialsProvider("test-key", "test-secret", ""),
	})
	if _, err := client.CreateBucket(t.Context(), &s3.CreateBucketInput{Bucket: &bucket}); err != nil {
		t.Fatal(err)
	}
	for key, data := range objects {
		if _, err := client.PutObject(t.Context(), &s3.PutObjectInput{Bucket: &bucket, Key: aws.String(key), Body: bytes.NewReader(data)}); err != nil {
			t.Fatal(err)
		}
	}
	runRemote(t, "s3", "BUCKET="+bucket, "AWS_ENDPOINT_URL="+endpoint, "AWS_ACCESS_KEY_ID=test-key", "AWS_SECRET_ACCESS_KEY=test-secret")
}

func TestHTTP(t *testing.T) {
	log, entities := gzipped(t, exampleFile(t, "logs/2026-09.jsonl")), exampleFile(t, "entities.json")
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body := map[string][]byte{"/log": log, "/cut": log[:len(log)/2], "/entities": entities}[r.URL.Path]
		if strings.Contains(fmt.Sprint(r.Header), "github-token") {
			t.Error("the GitHub token was sent")
		}
		if r.Header.Get("Authorization") != "Bearer s3cret" {
			http.Error(w, "sign in", http.StatusUnauthorized)
			return
		}
		http.ServeContent(w, r, "", time.Time{}, bytes.NewReader(body))
	}))
	t.Cleanup(server.Close)
	runRemote(t, "http", "HOST="+server.Listener.Addr().String(), "GITHUB_TOKEN=github-token")
}

func TestArtifacts(t *testing.T) {
	s := githubtest.New(t)
	log := string(exampleFile(t, "logs/2026-09.jsonl"))
	half := strings.Index(log, `{"time":"2026-09-16`)
	for _, a := range []githubtest.Artifact{
		{Name: "log-1", Files: map[string]string{"access.jsonl": log[:half]}},
		{Name: "log-2", Files: map[string]string{"access.jsonl.gz": string(gzipped(t, []byte(log[half:]))), "README.md": "September"}},
		{Name: "log-3", Files: map[string]string{"access.jsonl": `{"principal":`}, Fork: true},
		{Name: "entities", Files: map[string]string{"entities.json": "[]"}, Created: time.Now().AddDate(0, 0, -2)},
		{Name: "entities", Files: map[string]string{"entities.json": string(exampleFile(t, "entities.json"))}, Created: time.Now()},
	} {
		s.Repo.AddArtifact(a)
	}
	runRemote(t, "artifacts", "GITHUB_API_URL="+s.URL, "GITHUB_TOKEN="+s.Token, "FROM="+s.Repo.FullName)
}

func runRemote(t *testing.T, script string, variables ...string) {
	folder, err := filepath.Abs(example)
	if err != nil {
		t.Fatal(err)
	}
	testscript.Run(t, testscript.Params{
		Files:               []string{"testdata/remote/" + script + ".txtar"},
		RequireExplicitExec: true,
		Setup: func(env *testscript.Env) error {
			env.Vars = append(append(env.Vars, variables...), "EXAMPLE="+folder, "AWS_EC2_METADATA_DISABLED=true")
			return nil
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){"status": status, "copydir": copyDir},
	})
}

func exampleFile(t *testing.T, name string) []byte {
	t.Helper()
	data, err := os.ReadFile(filepath.Join(example, name))
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func gzipped(t *testing.T, data []byte) []byte {
	t.Helper()
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	_, err := w.Write(data)
	if err := errors.Join(err, w.Close()); err != nil {
		t.Fatal(err)
	}
	return packed.Bytes()
}
