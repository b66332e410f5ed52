package doctext

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"runtime"
	"runtime/debug"
	"time"

	"github.com/klippa-app/go-pdfium"
	"github.com/klippa-app/go-pdfium/enums"
	pdferrors "github.com/klippa-app/go-pdfium/errors"
	"github.com/klippa-app/go-pdfium/references"
	"github.com/klippa-app/go-pdfium/requests"
	"github.com/klippa-app/go-pdfium/webassembly"
	"github.com/tetratelabs/wazero"
	"github.com/tetratelabs/wazero/api"
	"github.com/tetratelabs/wazero/experimental"
)

// Together these keep the process under 500 MB.
const (
	// maxPDFMemory bounds all that PDFium allocates for a file, its copy of the file included.
	maxPDFMemory = 192 << 20
	// heapTarget makes the collector work harder rather than double what the compiler holds.
	heapTarget = 224 << 20
)

// pdfEngine is PDFium as WebAssembly, which sees no file and no network. Each
// document gets a new instance, so none can spoil the next.
//
// The compiled code is never cached on disk, where one connection's run could
// plant code for another's. So a run that meets a PDF file compiles it once.
type pdfEngine struct {
	pool    pdfium.Pool
	loadErr error
	memory  boundedMemory
}

func (e *pdfEngine) load() error {
	if e.pool != nil || e.loadErr != nil {
		return e.loadErr
	}

	debug.SetMemoryLimit(min(debug.SetMemoryLimit(-1), heapTarget))
	ctx := experimental.WithMemoryAllocator(context.Background(), &e.memory)
	e.pool, e.loadErr = webassembly.Init(webassembly.Config{
		Context: experimental.WithCompilationWorkers(ctx, min(runtime.GOMAXPROCS(0), 2)), MaxTotal: 1,
		// Without an FSConfig the whole file system is mounted, and standard output is the run's protocol.
		FSConfig: wazero.NewFSConfig(), Stdout: io.Discard, Stderr: io.Discard,
		RuntimeConfig: wazero.NewRuntimeConfig().WithCloseOnContextDone(true).WithDebugInfoEnabled(false).
			WithCoreFeatures(api.CoreFeaturesV2 | experimental.CoreFeaturesExceptionHandling),
	})
	debug.FreeOSMemory() // the compiler's garbage must not add to a document's memory
	return e.loadErr
}

func (e *pdfEngine) close() error {
	if e.pool == nil {
		return nil
	}
	return e.pool.Close()
}

func (e *pdfEngine) read(data []byte, timeout time.Duration, out *output) error {
	if err := e.load(); err != nil {
		return fmt.Errorf("needs the PDF reader, which did not load: %w", err)
	}
	if err := e.memory.reserve(maxPDFMemory); err != nil {
		return ErrTooLarge
	}
	defer e.memory.release()
	instance, err := e.pool.GetInstanceWithContext(context.Background())
	if err != nil {
		return fmt.Errorf("needs the PDF reader, which did not start: %w", err)
	}
	killed := make(chan struct{})
	clock := time.AfterFunc(timeout, func() {
		defer close(killed)
		_ = instance.Kill() // fails only if it has ended
	})
	err = readPages(instance, data, out)
	inTime := clock.Stop()
	if inTime {
		_ = instance.Kill() // its memory goes whole, so nothing in it needs closing
	} else {
		<-killed
	}
	switch {
	case !inTime:
		return ErrTooSlow
	case errors.Is(err, ErrTooLarge) || e.memory.exhausted:
		return ErrTooLarge
	case errors.Is(err, pdferrors.ErrPassword) || errors.Is(err, pdferrors.ErrSecurity):
		return ErrLocked
	case err != nil:
		return ErrDamaged
	case out.text.Len() == 0:
		return ErrScanned
	}
	return nil
}

// readPages goes on past a page that is damaged, and returns the first such error.
func readPages(instance pdfium.Pdfium, data []byte, out *output) (damage error) {
	opened, err := instance.OpenDocument(&requests.OpenDocument{File: &data})
	if err != nil {
		return err
	}
	count, err := instance.FPDF_GetPageCount(&requests.FPDF_GetPageCount{Document: opened.Document})
	if err != nil {
		return err
	}
	form, err := instance.FPDF_GetFormType(&requests.FPDF_GetFormType{Document: opened.Document})
	if err != nil {
		return err
	}
	for index := range count.PageCount {
		if form.FormType != enums.FPDF_FORMTYPE_NONE {
			flatten(instance, opened.Document, index)
		}
		text, err := pageText(instance, requests.Page{ByIndex: &requests.PageByIndex{Document: opened.Document, Index: index}})
		if err != nil && !errors.Is(err, pdferrors.ErrPage) {
			return err
		}
		damage = cmp.Or(damage, err)
		if err := out.add(text + "\n"); err != nil {
			return err
		}
	}
	return damage
}

// flatten makes what was typed into a form part of its page. Any fault shows when the page is read.
func flatten(instance pdfium.Pdfium, document references.FPDF_DOCUMENT, index int) {
	loaded, err := instance.FPDF_LoadPage(&requests.FPDF_LoadPage{Document: document, Index: index})
	if err == nil {
		_, _ = instance.FPDFPage_Flatten(&requests.FPDFPage_Flatten{Page: requests.Page{ByReference: &loaded.Page}})
		_, _ = instance.FPDF_ClosePage(&requests.FPDF_ClosePage{Page: loaded.Page})
	}
}

func pageText(instance pdfium.Pdfium, page requests.Page) (string, error) {
	loaded, err := instance.FPDFText_LoadPage(&requests.FPDFText_LoadPage{Page: page})
	if err != nil {
		return "", err
	}
	defer instance.FPDFText_ClosePage(&requests.FPDFText_ClosePage{TextPage: loaded.TextPage}) //nolint:errcheck // the next page shows any fault
	chars, err := instance.FPDFText_CountChars(&requests.FPDFText_CountChars{TextPage: loaded.TextPage})
	if err != nil || chars.Count <= 0 {
		return "", err
	}
	text, err := instance.FPDFText_GetText(&requests.FPDFText_GetText{TextPage: loaded.TextPage, Count: chars.Count})
	if err != nil {
		return "", err
	}
	return text.Text, nil
}
