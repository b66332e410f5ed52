package mailparse

import (
	"encoding/json"
	"slices"
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"github.com/google/go-cmp/cmp"
	"golang.org/x/text/encoding/charmap"
)

func parse(t testing.TB, raw string) *Parsed {
	t.Helper()
	m, err := new(parser).parse(strings.NewReader(raw))
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func reasons(m *Parsed) (all []string) {
	for _, l := range m.losses {
		all = append(all, l.reason)
	}
	return all
}

func multipart(kind string, parts ...string) string {
	return "Content-Type: multipart/" + kind + "; boundary=" + kind + "\n\n--" + kind + "\n" + strings.Join(parts, "\n--"+kind+"\n") + "\n--" + kind + "--\n"
}

func TestFields(t *testing.T) {
	got := parse(t, `Received: by mail.example; Tue, 2 Jan 2024 00:00:05 -0800 (PST)
Received: by earlier.example; Tue, 2 Jan 2024 00:00:01 -0800 (PST)
X-Gmail-Labels: Inbox,"Tax, 2024",=?UTF-8?Q?B=C3=BCro?=
X-Mozilla-Keys: $label1   Inbox
From: =?iso-8859-1?Q?Caf=E9?= <Billing@Shop.example>
To: one@home.example,
	two@home.example
To: three@home.example
CC: accounts@shop.example
Subject : Invoice
Date: Tue, 2 Jan 2024 09:00:00 +0100
Message-ID: <3@shop.example> (added by relay)
In-Reply-To: <2@shop.example>
References: <1@shop.example>
 <2@shop.example>

Text
`).Message
	want := Message{
		// Stored records depend on this id staying the same from release to release.
		ID:        "beb3c66ced53041f7da9ec41",
		MessageID: "3@shop.example", ThreadID: "1@shop.example", InReplyTo: "2@shop.example", References: []string{"1@shop.example", "2@shop.example"},
		Subject: "Invoice", From: "Café <Billing@Shop.example>", FromAddress: "billing@shop.example",
		To: "one@home.example, two@home.example, three@home.example", Cc: "accounts@shop.example",
		Date: new(time.Date(2024, 1, 2, 8, 0, 0, 0, time.UTC)), ReceivedAt: new(time.Date(2024, 1, 2, 8, 0, 5, 0, time.UTC)),
		Body: "Text", Labels: []string{"Inbox", "Tax, 2024", "Büro", "$label1"}, Attachments: []string{}, Unread: new(false),
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}

func TestSubjects(t *testing.T) {
	for raw, want := range map[string]string{
		"=?UTF-8?B?0J/RgNC40LLQtdGC?=":                      "Привет",
		"=?utf-8?b?w6k?= unpadded":                          "é unpadded",
		"=?utf-8?q?a_b?=\n =?utf-8?q?c?= d":                 "a bc d",
		"=?shift_jis?q?=93?= =?shift_jis?q?=FA?=":           "日",
		"=?iso-2022-jp?B?GyRCRnwbKEI=?=":                    "日",
		"=?koi8-r?q?=C4=C1?= =?utf-8*en?q?=C3=A9?=":         "даé",
		"=?x-unknown?q?caf=E9?=":                            "café",
		"=?utf-8?q?two=0Alines?=":                           "two lines",
		"raw caf\xe9":                                       "raw café",
		"raw café =? not a word":                            "raw café =? not a word",
		"folded\nwithout indent\nMIME-Version: 1.0":         "folded without indent",
		"\xc4\xc1\nContent-Type: text/plain;charset=koi8-r": "да",
	} {
		if got := parse(t, "Subject: "+raw+"\n\nText\n"); got.Subject != want || got.Body != "Text" {
			t.Errorf("%q: subject %q and body %q, want %q", raw, got.Subject, got.Body, want)
		}
	}
}

func TestBodies(t *testing.T) {
	const (
		html   = "Content-Type: text/html\n\n"
		base64 = "Content-Transfer-Encoding: BASE64\n\n"
		quoted = "Content-Transfer-Encoding: quoted-printable\n\n"
		pdf    = "Content-Type: application/pdf; name=a.pdf\n\n%PDF"
	)
	for name, test := range map[string]struct {
		raw, body           string
		attachments, losses []string
	}{
		"quoted-printable":  {raw: quoted + "caf=C3=\n=A9 = 1 =ZZ  \nnext=", body: "café = 1 =ZZ\nnext"},
		"long quoted line":  {raw: quoted + strings.Repeat("=C3=A9", 50_000), body: strings.Repeat("é", 50_000)},
		"ragged base64":     {raw: base64 + "Y2F\nmw6k=\nIQ==IQ\n", body: "café!!"},
		"base64 and footer": {raw: base64 + "Y2Fmw6k=\n-- list footer\n", body: "café", losses: []string{"part_malformed"}},
		"declared charset":  {raw: "Content-Type: text/plain; charset=\"windows-1251\"\n\n\xe4\xe0", body: "да"},
		"undeclared 8-bit":  {raw: "\n\x93caf\xe9\x94", body: "“café”"},
		"undeclared script": {raw: "\n\xef\xf0\xe8\xe2", body: "прив", losses: []string{"charset_guessed"}},
		"undeclared GBK":    {raw: "\ncaf\xa8\xa6", body: "caf¨¦", losses: []string{"charset_guessed"}},
		"mislabelled UTF-8": {raw: "Content-Type: text/plain; charset=iso-8859-1\n\ncafé", body: "café"},
		"mislabelled Latin": {raw: "Content-Type: text/plain; charset=utf-8\n\ncaf\xe9", body: "café"},
		"flowed":            {raw: "Content-Type: text/plain; format=flowed\n\none \ntwo\n> three \n> four\n From\n-- \nsig", body: "one two\n> three four\nFrom\n-- \nsig"},
		"HTML": {
			raw:  html + "<head><title>T</title><style>p{}</style></head><!-- c --><p>A &amp;\n<b>B</b>&nbsp;C<br>D<script>x()</script><table><tr><td>1<td>2<tr><td>3</table><pre>a  b</pre>",
			body: "A & B C\nD\n1 2\n3\n\na  b",
		},
		"HTML's own charset": {raw: html + "<meta charset=koi8-r>\xc4\xc1", body: "да"},
		"plain is preferred": {raw: multipart("alternative", html+"rich", "\nplain"), body: "plain"},
		"enriched text":      {raw: multipart("mixed", "Content-Type: text/enriched\n\n<bold>rich</bold>"), body: "rich"},
		"blank plain":        {raw: multipart("alternative", "\n ", html+"rich"), body: "rich"},
		"nested":             {raw: multipart("mixed", multipart("alternative", "\nplain", html+"rich"), pdf, "\nafter"), body: "plain\n\nafter", attachments: []string{"a.pdf"}},
		"never closed":       {raw: multipart("mixed", "Content-Type: multipart/related; boundary=in\n\n--in\n\ninner", pdf), body: "inner", attachments: []string{"a.pdf"}},
		"wrong boundary":     {raw: "Content-Type: multipart/mixed; boundary=x\n\n--y\ntext", body: "--y\ntext"},
		"no boundary":        {raw: "Content-Type: multipart/mixed\n\ntext", body: "text"},
		"no blank line":      {raw: multipart("mixed", "Content-Type: text/plain\nstraight in", pdf), body: "straight in", attachments: []string{"a.pdf"}},
		"forwarded":          {raw: multipart("mixed", "\nsee", "Content-Type: message/rfc822\n\nSubject: old\n\ninner"), body: "see\n\nSubject: old\n\ninner"},
		"names": {
			raw: multipart("mixed",
				"Content-Disposition: attachment; filename*0*=iso-8859-1''caf%E9; filename*1=\".txt\"\n\nnot the body",
				"Content-Type: image/png; name=\"=?utf-8?q?=C3=A9;.png?=\"\n\n",
				"Content-Disposition: attachment; filename=two words.doc; size=1\n\n",
				"Content-Type: image/gif\n\n"),
			attachments: []string{"café.txt", "é;.png", "two words.doc", "unnamed (image/gif)"},
		},
		"unreadable date": {raw: "Date: yesterday\n\ntext", body: "text", losses: []string{"date_unreadable"}},
	} {
		t.Run(name, func(t *testing.T) {
			got := parse(t, test.raw)
			if got.Body != test.body || !slices.Equal(got.Attachments, test.attachments) || !slices.Equal(reasons(got), test.losses) {
				t.Errorf("got %.200q, %q, %q; want %.200q, %q, %q", got.Body, got.Attachments, reasons(got), test.body, test.attachments, test.losses)
			}
			if diff := cmp.Diff(got.Message, parse(t, strings.ReplaceAll(test.raw, "\n", "\r\n")).Message); diff != "" {
				t.Errorf("CRLF changes the record: %.500s", diff)
			}
		})
	}
}

func TestFallbackEncoding(t *testing.T) {
	p := parser{fallback: charmap.Windows1251}
	for _, raw := range []string{"Subject: \xe4\xe0\n\n\xe4\xe0", "Subject: да\n\nда"} {
		if got, err := p.parse(strings.NewReader(raw)); err != nil || got.Subject != "да" || got.Body != "да" {
			t.Errorf("%q: got %+v, %v", raw, got, err)
		}
	}
}

func TestDates(t *testing.T) {
	for text, want := range map[string]string{
		"Fri, 23 Aug 2002 2:32:53 -0400":       "2002-08-23T06:32:53Z",
		"3 Jun 96 12:50 PDT":                   "1996-06-03T19:50:00Z",
		"Mon, 1 Jan 2024 10:00:00 +0530 (IST)": "2024-01-01T04:30:00Z",
		"Mon, 1 Jan 2024 10:00:00 -03:30":      "2024-01-01T13:30:00Z",
		"Mon, 1 Jan 2024 10:00:00 GMT+1":       "2024-01-01T09:00:00Z",
		"Mon, 1 Jan 2024 10:00:00":             "2024-01-01T10:00:00Z",
		"Mon Jan  1 10:00:00 2024":             "2024-01-01T10:00:00Z",
		"Mon Jan 01 10:00:00 +0100 2024":       "2024-01-01T09:00:00Z",
		"Monday, January 1, 2024 1:05 PM":      "2024-01-01T13:05:00Z",
		"2024-01-01T10:00:00+02:00":            "2024-01-01T08:00:00Z",
		"31 Feb 2024 10:00:00 +0000":           "",
		"1 Foo 2024 10:00:00 +0000":            "",
		"31 Dec 9999 23:00:00 -0800":           "",
		"01/02/2024":                           "",
	} {
		got := ""
		if date := ParseDate(text); date != nil {
			got = date.Format(time.RFC3339)
		}
		if got != want {
			t.Errorf("%q = %q, want %q", text, got, want)
		}
	}
}

func TestOversizedMailFitsOneRecord(t *testing.T) {
	var head string
	for _, name := range []string{"Subject", "From", "To", "Cc", "Bcc", "Message-ID", "In-Reply-To", "References", "X-Keywords"} {
		head += name + ": " + strings.Repeat("\x01", 100<<10) + "\n"
	}
	parts := slices.Repeat([]string{"Content-Type: a/b; name=" + strings.Repeat("\x01", 300) + "\n\n"}, maxAttachments+1)
	got := parse(t, head+multipart("mixed", append(parts, "\n"+strings.Repeat("\x01", 2<<20))...))
	line, err := json.Marshal(got.Message)
	if err != nil || len(line) > 15<<20 {
		t.Errorf("the record takes %d bytes: %v", len(line), err)
	}
	if want := []string{"header_truncated", "attachments_truncated", "body_truncated"}; !slices.Equal(slices.Compact(reasons(got)), want) {
		t.Errorf("losses = %q, want %q", reasons(got), want)
	}
}

func FuzzParse(f *testing.F) {
	f.Add(multipart("mixed", multipart("alternative", "\nplain", "Content-Type: text/html\n\n<p>rich"), "Content-Type: message/rfc822\n\nTo: a\n\nb"))
	f.Add("Subject: =?koi8-r?b?xME=?=\nDate: 1 Jan 24 1:00 EST\nContent-Transfer-Encoding: base64\n\nYQ==")
	f.Add("Content-Type: text/plain; format=flowed; delsp=yes; name*=utf-8''%41\nContent-Transfer-Encoding: quoted-printable\n\n> a=20\n> b=")
	f.Add("Stray\nFrom: (a) b@c\nTo: d\nSubject: e\n" + multipart("mixed", "Content-Type: message/rfc822; name=a.eml\n\nTo: a\n\nb",
		"Content-Type: text/calendar\n\nBEGIN:VCALENDAR\nBEGIN:VEVENT\nSUMMARY:a\nEND:VEVENT", "Content-Type: application/ms-tnef\n\n\x78\x9f\x3e\x22"))
	f.Fuzz(func(t *testing.T, raw string) {
		m := parse(t, raw)
		for _, text := range slices.Concat([]string{m.Subject, m.From, m.FromAddress, m.MessageID, m.Body}, m.Labels, m.Attachments) {
			if !utf8.ValidString(text) {
				t.Errorf("%q is not UTF-8", text)
			}
		}
		if _, err := json.Marshal(m.Message); err != nil {
			t.Error(err)
		}
	})
}

func TestAPlainPartThatOnlyStandsIn(t *testing.T) {
	const page = "Content-Type: text/html\n\n<p>Ihre Buchung ist bestätigt. Die Nummer lautet KESTREL42.</p>"
	const text = "Ihre Buchung ist bestätigt. Die Nummer lautet KESTREL42."
	for plain, want := range map[string]string{
		"Bitte aktivieren Sie die HTML-Ansicht.":                     text,
		"Im Browser öffnen: example.com/1":                           "Im Browser öffnen: example.com/1\n\n" + text,
		"<div>" + text + "</div>":                                    text,
		"*Ihre Buchung* ist bestätigt. Die Nummer lautet KESTREL42.": "*Ihre Buchung* ist bestätigt. Die Nummer lautet KESTREL42.",
	} {
		if got := parse(t, multipart("alternative", "\n"+plain, page)).Body; got != want {
			t.Errorf("with %q: got %q, want %q", plain, got, want)
		}
	}
}
