// Package csv is the connector for tables saved as delimited text.
package csv

import (
	"context"
	_ "embed"
	"errors"
	"fmt"
	"io"

	"pdpp/internal/base/filekind"
	"pdpp/internal/connectors/format/table"
	"pdpp/internal/connectors/format/textfile"
	"pdpp/pkg/connector"
)

// Manifest describes the connector.
//
//go:embed manifest.json
var Manifest []byte

type record struct {
	ID     string       `json:"id"`
	Row    int          `json:"row"`
	Values table.Values `json:"values"`
}

// Collect imports the file or folder that the path setting names.
func Collect(ctx context.Context, run *connector.Run) error {
	opts, err := table.ParseOptions(run.Setting)
	if err != nil {
		return err
	}
	found, err := textfile.Find(ctx, run, textfile.Wanted{
		Reader: filekind.Tables, Stream: "rows", What: ".csv or .tsv files", Named: textfile.Extensions(".csv", ".tsv"),
	})
	if err != nil {
		return err
	}
	defer found.Close()
	c := collector{opts: opts}
	defer c.tally.Close()
	return textfile.Import(ctx, run, "rows", found.Files, textfile.Options{Want: "a CSV file"}, c.readFile)
}

type collector struct {
	opts  table.Options
	tally textfile.Tally
	rows  int
}

func (c *collector) readFile(im *textfile.Importer, text *textfile.Text) error {
	reader, err := table.NewReader(text, text.File.Name, c.opts, im.SkipLine)
	if err != nil {
		return err
	}
	c.tally.NextFile()
	overlap := 0
	for {
		row, err := reader.Next()
		if errors.Is(err, io.EOF) {
			im.SkipOverlap(overlap)
			return nil
		} else if err != nil {
			return err
		}
		digest := row.Digest()
		occurrence, fresh, err := c.tally.Add(digest)
		if err != nil {
			return err
		}
		if !fresh {
			overlap++
			continue
		}
		c.rows++
		key := fmt.Sprintf("%s-%d", digest, occurrence)
		if err := im.Record(row.Line, key, record{ID: key, Row: c.rows, Values: row.Values}); err != nil {
			return err
		}
	}
}
