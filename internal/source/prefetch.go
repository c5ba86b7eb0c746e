package source

import (
	"bytes"
	"context"
	"io"
	"sync"
)

// A trail is tens of thousands of small objects, and read one by one they cost a round trip each.
const (
	prefetchers  = 16
	prefetchSize = 4 << 20
)

// prefetch returns objects whose small ones are downloaded ahead of their turn. They must be opened in order.
// stop ends the downloads and waits for them.
func prefetch(ctx context.Context, objects []object) (ahead []object, stop func()) {
	ctx, cancel := context.WithCancel(ctx)
	var running sync.WaitGroup
	started := make([]func(context.Context) (io.ReadCloser, error), len(objects))
	next := 0
	ahead = make([]object, len(objects))
	for i, o := range objects {
		ahead[i] = o
		ahead[i].open = func(context.Context) (io.ReadCloser, error) {
			for ; next < min(i+prefetchers, len(objects)); next++ {
				started[next] = startFetch(ctx, &running, objects[next])
			}
			open := started[i]
			started[i] = nil
			return open(ctx)
		}
	}
	return ahead, func() {
		cancel()
		running.Wait()
	}
}

func startFetch(ctx context.Context, running *sync.WaitGroup, o object) func(context.Context) (io.ReadCloser, error) {
	if o.size > prefetchSize {
		return o.open
	}
	fetched := sync.OnceValues(func() (io.ReadCloser, error) {
		r, err := o.open(ctx)
		if err != nil {
			return nil, err
		}
		// The object may have grown since it was listed, so the rest still streams.
		head, err := io.ReadAll(io.LimitReader(r, prefetchSize+1))
		if err != nil {
			_ = r.Close()
			return nil, err
		}
		return struct {
			io.Reader
			io.Closer
		}{io.MultiReader(bytes.NewReader(head), r), r}, nil
	})
	running.Go(func() { _, _ = fetched() })
	return func(context.Context) (io.ReadCloser, error) { return fetched() }
}
