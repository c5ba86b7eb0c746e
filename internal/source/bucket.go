package source

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/aws/ratelimit"
	"github.com/aws/aws-sdk-go-v2/aws/retry"
	awshttp "github.com/aws/aws-sdk-go-v2/aws/transport/http"
	"github.com/aws/aws-sdk-go-v2/config"
	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/smithy-go"
	"github.com/aws/smithy-go/logging"
	smithyhttp "github.com/aws/smithy-go/transport/http"
)

// A bucket is reached with the standard AWS settings, which the SDK reads from the process's environment and files.
type bucket struct {
	client *s3.Client
	name   string
	region string
}

func (w *walker) openBucket(ctx context.Context, spec, name string) (*bucket, error) {
	network := awshttp.NewBuildableClient().WithTransportOptions(func(t *http.Transport) {
		t.ResponseHeaderTimeout = w.patience
		t.MaxIdleConnsPerHost = prefetchers
	})
	settings, err := config.LoadDefaultConfig(ctx,
		config.WithHTTPClient(network), config.WithLogger(logging.Nop{}), config.WithDefaultRegion("us-east-1"))
	if err != nil {
		return nil, problem(spec, "cannot load the AWS settings: "+err.Error(), "check AWS_PROFILE and ~/.aws/config")
	}
	if _, err := settings.Credentials.Retrieve(ctx); err != nil {
		// The error's own text may quote what a credential process printed.
		what := "found no AWS credentials that work"
		if refusal, ok := errors.AsType[smithy.APIError](err); ok {
			what += " (" + refusal.ErrorCode() + ")"
		}
		return nil, cmp.Or(ctx.Err(), error(problem(spec, what,
			"in a workflow, run aws-actions/configure-aws-credentials first; elsewhere set AWS_PROFILE, and try aws sts get-caller-identity")))
	}
	client := s3.NewFromConfig(settings, func(o *s3.Options) {
		// Other servers seldom have a host name for each bucket.
		o.UsePathStyle = o.BaseEndpoint != nil && !strings.Contains(*o.BaseEndpoint, ".amazonaws.com")
		o.Retryer = retry.NewStandard(func(r *retry.StandardOptions) {
			r.MaxAttempts = attempts
			r.RateLimiter = ratelimit.None
			r.Backoff = retry.BackoffDelayerFunc(func(attempt int, _ error) (time.Duration, error) {
				return 0, w.sleep(ctx, backoff(attempt))
			})
		})
	})
	return &bucket{client: client, name: name, region: settings.Region}, nil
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

func (b *bucket) useRegion(o *s3.Options) { o.Region = b.region }

// inRegion makes a call, and makes it again if S3 says that the bucket is in another region.
func inRegion[T any](b *bucket, call func(region func(*s3.Options)) (T, error)) (T, error) {
	out, err := call(b.useRegion)
	_, header := s3Answer(err)
	if region := header.Get("X-Amz-Bucket-Region"); region != "" && region != b.region {
		b.region = region
		return call(b.useRegion)
	}
	return out, err
}

// s3Answer returns the status and headers behind an error, or zero if there was no answer.
func s3Answer(err error) (status int, header http.Header) {
	if failed, ok := errors.AsType[*smithyhttp.ResponseError](err); ok && failed.Response != nil && failed.Response.Response != nil {
		return failed.Response.StatusCode, failed.Response.Header
	}
	return 0, nil
}

func s3Status(err error) int {
	status, _ := s3Answer(err)
	return status
}

func s3Error(name string, err error) error {
	if errors.Is(err, context.Canceled) {
		return context.Canceled
	}
	refusal, ok := errors.AsType[smithy.APIError](err)
	if !ok {
		return problem(name, "cannot be read from S3: "+withoutURL(err).Error(), "check the endpoint and the network, and run again")
	}
	remedy := "run again when S3 answers"
	switch status := s3Status(err); {
	case refusal.ErrorCode() == "InvalidObjectState":
		remedy = "restore it from its archive storage class, or set since to a later date"
	case refusal.ErrorCode() == "NoSuchKey":
		remedy = "it was deleted during the run, so run again"
	case status == http.StatusForbidden:
		remedy = "check the credentials: they need s3:ListBucket and s3:GetObject, and kms:Decrypt if the bucket has a KMS key"
	case status < http.StatusInternalServerError && status != http.StatusTooManyRequests:
		remedy = "check the bucket's name, AWS_REGION and the credentials"
	}
	// The message beside the code may quote the request, and its session token with it.
	return problem(name, fmt.Sprintf("S3 answered %d %s", s3Status(err), refusal.ErrorCode()), remedy)
}
