package experiment

import (
	"context"
	"fmt"
	"sync"

	"golang.org/x/sync/errgroup"
)

// Indices returns 0 to n-1.
func Indices(n int) []int {
	indices := make([]int, n)
	for i := range indices {
		indices[i] = i
	}
	return indices
}

// Parallel does the work for each index, jobs at a time, and hands the results
// to collect one by one as they come. Work that ctx cut short is not collected.
func Parallel[Result any](ctx context.Context, jobs int, indices []int, work func(context.Context, int) Result, collect func(int, Result) error) error {
	group, running := errgroup.WithContext(ctx)
	group.SetLimit(jobs)
	var collecting sync.Mutex
	for _, i := range indices {
		if running.Err() != nil {
			break
		}
		group.Go(func() (err error) {
			defer recoverInto(&err)
			result := work(running, i)
			collecting.Lock()
			defer collecting.Unlock()
			if running.Err() != nil {
				return nil
			}
			return collect(i, result)
		})
	}
	if err := group.Wait(); err != nil {
		return err
	}
	return ctx.Err()
}

func recoverInto(err *error) {
	if cause := recover(); cause != nil {
		*err = fmt.Errorf("internal error, please report it: %v", cause)
	}
}
