package csv

import (
	"archive/zip"
	"fmt"
	"strings"
	"testing"

	"pdpp/internal/testenv/connectortest"
)

// workbook takes each sheet as its attributes, and its rows with a bar between the cells.
func workbook(t *testing.T, sheets ...[2]string) string {
	parts := map[string]string{"[Content_Types].xml": "<Types/>"}
	var listed, links string
	for i, sheet := range sheets {
		listed += fmt.Sprintf(`<sheet %s id="r%d"/>`, sheet[0], i)
		links += fmt.Sprintf(`<Relationship Id="r%d" Target="worksheets/%d.xml"/>`, i, i)
		const open, shut = `<c t="inlineStr"><is><t>`, `</t></is></c>`
		rows := strings.NewReplacer("|", shut+open, "\n", shut+"</row><row>"+open).Replace(sheet[1])
		parts[fmt.Sprintf("xl/worksheets/%d.xml", i)] = "<worksheet><row>" + open + rows + shut + "</row></worksheet>"
	}
	parts["xl/workbook.xml"], parts["xl/_rels/workbook.xml.rels"] = "<workbook><sheets>"+listed+"</sheets></workbook>", "<R>"+links+"</R>"
	var file strings.Builder
	archive := zip.NewWriter(&file)
	for name, content := range parts {
		part, err := archive.Create(name)
		if err != nil {
			t.Fatal(err)
		}
		fmt.Fprint(part, content)
	}
	if err := archive.Close(); err != nil {
		t.Fatal(err)
	}
	return file.String()
}

func TestEachVisibleSheetIsATable(t *testing.T) {
	const table = "Date|Payee|Amount\n2026-03-02|Bus|-2.50"
	result := importText(t, workbook(t,
		[2]string{`name="Read me"`, "Exported from the bank\nAmounts in euros"}, [2]string{`name="March"`, table + "\nTotal||-2.50"},
		[2]string{`name="Copy"`, table}, [2]string{`name="Blank"`, ""}, [2]string{`name="Lists" state="hidden"`, table}))
	connectortest.CheckManifest(t, Manifest, result)
	rows := connectortest.Data[struct{ Sheet string }](t, result, "rows")
	if fmt.Sprint(rows) != "[{March} {Copy}]" || result.Reasons() != "wrong_format summary_row no_records hidden_sheet columns_read" {
		t.Fatalf("got %v and %v", rows, result.Skips)
	}
	if got := result.Skips[1].Message; !strings.Contains(got, `sheet "March" row 3`) {
		t.Errorf("got %s", got)
	}
}
