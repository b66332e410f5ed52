package importer

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"io"
	"maps"
	"os"
	"slices"
	"strings"

	"github.com/tidwall/gjson"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"pdpp/internal/domain/walk"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

// maxLine is the daemon's limit on one ingested line.
const maxLine = 32 << 20

func sameFile(a, b string) bool {
	infoA, errA := os.Stat(a)
	infoB, errB := os.Stat(b)
	return a == b || strings.HasPrefix(a, "/") && strings.HasPrefix(b, "/") && errA == nil && errB == nil && os.SameFile(infoA, infoB)
}

// eachLine visits the lines of an export that are not blank. One that is too long is nil.
func (p *Part) eachLine(visit func(number int, line []byte) error) error {
	content, err := p.files[0].Open()
	if err != nil {
		return err
	}
	defer content.Close()
	// A Windows shell saves redirected output as UTF-16.
	in := bufio.NewReaderSize(transform.NewReader(content, unicode.BOMOverride(transform.Nop)), 64<<10)
	var line []byte
	for number := 1; ; {
		piece, err := in.ReadSlice('\n')
		if len(line) <= maxLine {
			line = append(line, piece...)
		}
		if errors.Is(err, bufio.ErrBufferFull) {
			continue
		} else if err != nil && !errors.Is(err, io.EOF) {
			return err
		}
		var stop error
		if len(line) > maxLine {
			stop = visit(number, nil)
		} else if text := bytes.TrimSpace(line); len(text) > 0 {
			stop = visit(number, text)
		}
		if stop != nil || err != nil {
			return stop
		}
		line, number = line[:0], number+1
	}
}

// exportSample is what the start of an export shows of its connector, which it does not name.
type exportSample struct {
	// fields holds each stream's field names.
	fields                map[string]map[string]bool
	firstStream, firstKey string
}

func (p *Part) sample() (exportSample, error) {
	const enoughLines = 2000
	sample := exportSample{fields: map[string]map[string]bool{}}
	err := p.eachLine(func(number int, line []byte) error {
		if number > enoughLines {
			return io.EOF
		}
		stream := gjson.GetBytes(line, "stream").Str
		if stream == "" || !gjson.ValidBytes(line) {
			return nil
		}
		if sample.firstStream == "" {
			sample.firstStream, sample.firstKey = stream, gjson.GetBytes(line, "key").String()
		}
		if sample.fields[stream] == nil {
			sample.fields[stream] = map[string]bool{}
		}
		gjson.GetBytes(line, "data").ForEach(func(name, _ gjson.Result) bool {
			sample.fields[stream][name.Str] = true
			return true
		})
		return nil
	})
	if errors.Is(err, io.EOF) {
		err = nil
	}
	if err == nil && sample.firstStream == "" {
		err = refuse(api.Code(walk.Malformed), "%s is damaged or cut short, with no whole record: export it again.", p.Place())
	}
	return sample, coded(err)
}

// fit is how badly a connector's streams match the sample, or -1 if it lacks
// one. A field that it does not declare counts for more than any that go unused.
func (s exportSample) fit(connector api.Connector) (misfit int) {
	for name, fields := range s.fields {
		i := slices.IndexFunc(connector.Streams, func(stream api.ConnectorStream) bool { return stream.Name == name })
		if i < 0 {
			return -1
		}
		misfit += len(connector.Streams[i].Fields)
		for field := range fields {
			if slices.Contains(connector.Streams[i].Fields, field) {
				misfit--
			} else {
				misfit += 1000
			}
		}
	}
	return misfit
}

func (p *Part) exportedBy(ctx context.Context, c *client.Client) (best api.Connector, err error) {
	sample, err := p.sample()
	if err != nil {
		return best, err
	}
	least := -1
	for page, more := (api.Page{}), true; more; more = page.Cursor != "" {
		list, err := c.Connectors(ctx, page)
		if err != nil {
			return best, err
		}
		for _, connector := range list.Data {
			if misfit := sample.fit(connector); misfit >= 0 && (least < 0 || misfit < least) {
				best, least = connector, misfit
			}
		}
		page.Cursor = list.NextCursor
	}
	if least < 0 {
		return best, api.Errorf(api.CodeConnectorNotFound, "%s holds the streams %.200q, and no connector here has them all. Install the one that it was exported from, and import it again.",
			p.Place(), slices.Sorted(maps.Keys(sample.fields))).Next("pdppctl connectors install MANIFEST")
	}
	return best, nil
}

// wasRestoredInto goes by the name and the first record, since a restored connection has no path.
func (p *Part) wasRestoredInto(ctx context.Context, c *client.Client, conn api.Connection) bool {
	if !strings.HasPrefix(conn.DisplayName, p.Name()) {
		return false
	}
	sample, err := p.sample()
	if err == nil {
		_, err = c.Record(ctx, conn.ConnectionID, sample.firstStream, sample.firstKey)
	}
	return err == nil
}
