package controldb

import "time"

const retryPause = time.Second

// Retry calls fn in the background until it succeeds or the store is closed. It
// is for recording what has already happened, after the disk refused to: what
// it does not get done, the next start must.
func (db *DB) Retry(fn func() error) {
	go func() {
		for {
			select {
			case <-db.closed:
				return
			case <-time.After(retryPause):
			}
			if fn() == nil {
				return
			}
		}
	}()
}
