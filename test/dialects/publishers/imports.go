// Package publishers pins what the Go outbox example imports. The example has no go.mod of its own,
// so that whoever copies it gets the current driver.
package publishers

import _ "github.com/jackc/pgx/v5/stdlib"
