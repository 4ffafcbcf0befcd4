// Package bench has no API. It holds alknet vault's benchmarks, each beside a
// peer that does the same work, and the regression gate in cmd/gate.
//
// Every benchmark's name has an "impl" key, by which benchstat lays out columns:
//
//	go test ./bench -bench . -count 6 | go tool benchstat -col /impl -
package bench
