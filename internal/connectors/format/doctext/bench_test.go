package doctext

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"
	"unicode"

	"pdpp/internal/testenv"
	"pdpp/internal/testenv/connectortest"
	. "pdpp/internal/testenv/must"
)

// sample is a real PDF file, and what pdftotext makes of it.
type sample struct {
	path, reference string
	data            []byte
}

func pdftotext(path string) string {
	return string(Must(exec.Command("pdftotext", path, "-").Output()))
}

func samples(t testing.TB) (all []sample, pages int) {
	paths := Must(filepath.Glob(connectortest.Samples(t, "pdf", "*.pdf")))
	if _, err := exec.LookPath("pdftotext"); err != nil {
		testenv.Skip(t, "pdftotext is not installed")
	}
	for _, path := range paths {
		s := sample{path, pdftotext(path), Must(os.ReadFile(path))}
		all, pages = append(all, s), pages+strings.Count(s.reference, "\f")
	}
	return all, pages
}

func wordsOf(text string) []string {
	return strings.FieldsFunc(strings.ToLower(text), func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) })
}

// recall returns the percentage of pdftotext's words that stand whole in our text
// of the same file. A word is a run of letters and digits, and each occurrence counts once.
func recall(t testing.TB, all []sample) float64 {
	var found, total float64
	for _, s := range all {
		ours := map[string]int{}
		for _, word := range wordsOf(Got(shared.Text(s.data))(t)) {
			ours[word]++
		}
		for _, word := range wordsOf(s.reference) {
			total++
			if ours[word] > 0 {
				ours[word]--
				found++
			}
		}
	}
	return 100 * found / total
}

func TestFindsTheWordsOfRealFiles(t *testing.T) {
	testenv.Slow(t)
	all, _ := samples(t)
	if got := recall(t, all); !(got >= 97) {
		t.Errorf("found %.1f%% of pdftotext's words", got)
	}
}

// BenchmarkPDF reads the sample files in turn with pdftotext, whose time includes its start.
func BenchmarkPDF(b *testing.B) {
	all, pages := samples(b)
	began := time.Now()
	if err := shared.pdf.load(); err != nil {
		b.Fatal(err)
	}
	loading := time.Since(began)
	var ours, theirs time.Duration
	for b.Loop() {
		for _, s := range all {
			began = time.Now()
			Got(shared.Text(s.data))(b)
			ours += time.Since(began)
			began = time.Now()
			pdftotext(s.path)
			theirs += time.Since(began)
		}
	}
	var usage syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &usage)
	b.ReportMetric(loading.Seconds(), "load-s")
	b.ReportMetric(ours.Seconds()*1000/float64(b.N*pages), "ms/page")
	b.ReportMetric(theirs.Seconds()*1000/float64(b.N*pages), "pdftotext-ms/page")
	b.ReportMetric(recall(b, all), "%words")
	b.ReportMetric(float64(usage.Maxrss)/1024, "peak-MiB") // as Linux counts it
}
