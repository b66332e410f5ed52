package spelling

import "testing"

func TestClosest(t *testing.T) {
	names := []string{"apple-health", "csv", "ical", "imap", "ICAL_IMPORT_DIR"}
	for word, want := range map[string]string{
		"apple_health": "apple-health", "AppleHealth": "apple-health", "CSV": "csv", "imal": "ical", "iamp": "imap",
		"ICAL_IMPROT_DIRS": "ICAL_IMPORT_DIR", "tsv": "", "apple-photos": "", "ICAL_SUBSCRIPTION_URL": "", "--": "",
	} {
		if got, found := Closest(word, names); got != want || found != (want != "") {
			t.Errorf("Closest(%q) = %q, %t; want %q", word, got, found, want)
		}
	}
}
