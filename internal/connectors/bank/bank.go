// Package bank is the connector for the statements that banks offer for download.
package bank

import (
	"context"
	_ "embed"

	"pdpp/internal/connectors/bank/bankkind"
	"pdpp/internal/connectors/format/statement"
	"pdpp/internal/connectors/format/textfile"
	"pdpp/pkg/connector"
)

// Manifest describes the connector.
//
//go:embed manifest.json
var Manifest []byte

const stream = "transactions"

type record struct {
	ID string `json:"id"`
	statement.Transaction
}

// Collect imports the file or folder that the path setting names.
func Collect(ctx context.Context, run *connector.Run) error {
	opts, err := statement.ParseOptions(run.Setting)
	if err != nil {
		return err
	}
	found, err := textfile.Find(ctx, run, textfile.Wanted{
		Reader: bankkind.Reader, Stream: stream, What: "OFX, QFX, QIF, CAMT or MT940 files",
		Named: textfile.Extensions(".ofx", ".qfx", ".qbo", ".qif", ".sta", ".mt940", ".940"),
	})
	if err != nil {
		return err
	}
	defer found.Close()
	c := collector{opts: opts}
	return textfile.Import(ctx, run, stream, found.Files, textfile.Options{Want: statement.Want, Also: statement.Reads}, c.readFile)
}

type collector struct {
	opts statement.Options
	keys *statement.Keys
}

func (c *collector) readFile(im *textfile.Importer, text *textfile.Text) error {
	found, err := statement.Read(text, c.opts, im.SkipLine)
	if err != nil {
		return err
	}
	if c.keys == nil {
		c.keys = statement.NewKeys()
		if err := textfile.EachStored(im, c.keys.Know); err != nil {
			return err
		}
	}
	for i, key := range c.keys.Of(found, text.File.Kind, im.SkipLine) {
		if err := im.Hold(found[i].Line, key, record{key, found[i]}); err != nil {
			return err
		}
	}
	return nil
}
