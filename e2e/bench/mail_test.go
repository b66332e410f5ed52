package bench_test

import (
	"bufio"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"time"

	"github.com/klauspost/compress/zip"

	"pdpp/internal/testenv"
	. "pdpp/internal/testenv/must"
	"pdpp/pkg/api"
)

// What the benchmarks search for. One message holds the rare words. The two words of
// the phrase are each in a few messages in a hundred, and sometimes side by side.
const (
	rareWord      = "kingfisher"
	rareShortWord = "kiwi"
	absentWord    = "nightjar"
	commonWord    = "meeting"

	phrase = `"quarterly report"`
)

// vocabulary has words by rank: real ones at the head and where they are sought, and
// otherwise made of English syllables, longer as they get rarer.
var vocabulary = sync.OnceValue(func() []string {
	words := strings.Fields(`the to and of a you in i for is that it on this we be your with have are will at as if or from not can
		by our please me was an my all would do so has but they about thanks any there time know out up let what us get one more new`)
	onsets := strings.Fields("b c d f g h l m n p r s t v w br ch cl cr dr fl gr pl pr sh st th tr")
	vowels, codas := strings.Fields("a e i o u a e i o ea ou ai"), []string{"", "", "", "", "", "n", "r", "s", "t", "l", "nd", "ng", "st", "ck"}
	endings := []string{"", "", "", "", "s", "ed", "ing", "er", "ly", "tion"}
	random, seen := rand.New(rand.NewPCG(1, 1)), map[string]bool{}
	pick := func(among []string) string { return among[random.IntN(len(among))] }
	for len(words) < 1_000_000 {
		var word string
		for range 1 + int(math.Log10(float64(len(words)))/3.2+random.Float64()/2) {
			word += pick(onsets) + pick(vowels) + pick(codas)
		}
		if word += pick(endings); !seen[word] {
			words, seen[word] = append(words, word), true
		}
	}
	words[70], words[300], words[420], words[350], words[800] = commonWord, "invoice", "payment", "report", "quarterly"
	return words
})

// author writes mail with the word frequencies of English, and with lengths that are log-normal.
type author struct {
	*rand.Rand
	people *rand.Zipf
}

func newAuthor(seed uint64) author {
	random := rand.New(rand.NewPCG(seed, 7))
	return author{random, rand.NewZipf(random, 1.2, 2, 5000)}
}

// word follows Zipf's law in the two regimes that Gerlach and Altmann (2013) fitted to
// English: an exponent of 1 for a core of about 8,000 words, and of 1.77 beyond it.
func (a author) word() string {
	const core, steeper, shift = 7873, 0.77, 1.2
	inCore := math.Log((core + shift) / shift)
	at := a.Float64() * (inCore + 1/steeper)
	rank := shift*math.Exp(at) - shift
	if at >= inCore {
		rank = core * math.Pow(1-(at-inCore)*steeper, -1/steeper)
	}
	words := vocabulary()
	return words[int(math.Mod(min(rank, 1e15), float64(len(words))))]
}

func (a author) text(words int) string {
	var out strings.Builder
	for i := 1; i <= words; i++ {
		word := a.word()
		out.WriteString(word)
		if word == "quarterly" && a.IntN(5) == 0 {
			out.WriteString(" report")
		}
		if i%12 == 0 && i < words {
			out.WriteString(".\n")
		} else if i < words {
			out.WriteByte(' ')
		}
	}
	return out.String()
}

func (a author) address() string {
	n := a.people.Uint64()
	return fmt.Sprintf("%s@%s.example", vocabulary()[2000+n], vocabulary()[9000+n%300])
}

// message is a mail of about 2 kB.
type message struct {
	id, from, to, subject, body string
	date                        time.Time
}

func (a author) message(i, of int) message {
	m := message{
		id: fmt.Sprintf("%016x@mail.example", a.Uint64()), from: a.address(), to: a.address(), subject: a.text(3 + a.IntN(6)),
		body: a.text(5 + int(215*math.Exp(0.8*a.NormFloat64()))), date: time.Unix(1e9+int64(i)*600+a.Int64N(600), 0).UTC(),
	}
	if i == of/3 {
		m.body += " " + rareWord + " " + rareShortWord
	}
	return m
}

func (m message) headers() string {
	return fmt.Sprintf("Message-ID: <%s>\nDate: %s\nFrom: %s\nTo: %s\nSubject: %s\n", m.id, m.date.Format(time.RFC1123Z), m.from, m.to, m.subject)
}

// mailbox is writeMail to a file.
func (r *rig) mailbox(seed uint64, messages, attachEvery int) (path string, size int64) {
	file := Must(os.Create(filepath.Join(r.b.TempDir(), "mail.mbox")))
	writeMail(file, seed, messages, attachEvery)
	Check(errors.Join(file.Sync(), file.Close()))
	return file.Name(), Must(os.Stat(file.Name())).Size()
}

// takeout is writeMail to a zip.
func (r *rig) takeout(seed uint64, messages, attachEvery int) (path string) {
	file := Must(os.Create(filepath.Join(r.b.TempDir(), "takeout.zip")))
	archive := zip.NewWriter(file)
	writeMail(Must(archive.Create("Takeout/Mail/All mail.mbox")), seed, messages, attachEvery)
	Check(errors.Join(archive.Close(), file.Sync(), file.Close()))
	return file.Name()
}

// writeMail writes messages as an mbox. Every attachEvery-th, unless that is 0, has an
// attachment of its own, of random bytes and about 20 kB.
func writeMail(to io.Writer, seed uint64, messages, attachEvery int) {
	out, a, noise := bufio.NewWriterSize(to, 1<<20), newAuthor(seed), rand.NewChaCha8([32]byte{byte(seed)})
	for i := range messages {
		m := a.message(i, messages)
		fmt.Fprintf(out, "From %s %s\n%s", m.from, m.date.Format(time.ANSIC), m.headers())
		if attachEvery == 0 || i%attachEvery != 0 {
			fmt.Fprintf(out, "\n%s\n\n", m.body)
			continue
		}
		fmt.Fprintf(out, "Content-Type: multipart/mixed; boundary=b\n\n--b\n\n%s\n--b\nContent-Type: application/pdf; name=scan.pdf\nContent-Transfer-Encoding: base64\n\n", m.body)
		var line [57]byte
		for range 1 + int(210*math.Exp(a.NormFloat64())) {
			Must(noise.Read(line[:]))
			fmt.Fprintln(out, base64.StdEncoding.EncodeToString(line[:]))
		}
		fmt.Fprint(out, "--b--\n\n")
	}
	Check(out.Flush())
}

// importMail returns once the run has ended. The index may still be behind.
func (r *rig) importMail(path string, messages int, attachments bool) (id string) {
	ctx, settings := r.b.Context(), map[string]string{"path": path, "attachments": fmt.Sprint(attachments)}
	id = Must(r.api.AddConnection(ctx, api.NewConnection{ConnectorID: "mbox", Settings: settings})).ConnectionID
	for runID := Must(r.api.StartRun(ctx, id, api.RunOptions{})).RunID; Must(r.api.Run(ctx, runID)).Status == api.RunActive; {
		time.Sleep(20 * time.Millisecond)
	}
	if got := Must(r.api.Connection(ctx, id)).RecordCount; got != int64(messages) {
		r.b.Fatalf("imported %d of %d messages", got, messages)
	}
	return id
}

func (r *rig) awaitIndex(id string) string {
	for deadline := time.Now().Add(10 * testenv.Patience); Must(r.api.Connection(r.b.Context(), id)).Indexing; time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			r.b.Fatal("the index was never finished")
		}
	}
	return id
}
