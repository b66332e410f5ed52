package api

import "time"

// ConsoleLink signs one browser in to the console. It works once.
type ConsoleLink struct {
	Object    string    `json:"object"`
	URL       string    `json:"url"`
	ExpiresAt time.Time `json:"expires_at"`
}
