module example.com/suite

go 1.26.0

require (
	github.com/rogpeppe/go-internal v1.16.0
	pdpp v0.0.0
)

require (
	github.com/tidwall/gjson v1.21.0 // indirect
	github.com/tidwall/match v1.1.1 // indirect
	github.com/tidwall/pretty v1.3.0 // indirect
	golang.org/x/sys v0.50.0 // indirect
	golang.org/x/tools v0.52.0 // indirect
)

replace pdpp => ../..
