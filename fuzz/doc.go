// Package fuzz has no API. Its tests check alknet vault's libraries together:
// native fuzz targets, differential tests against other implementations, seeded
// properties with stateful models, and a search of a process's memory for keys.
//
// "go test" runs each fuzz target on its seeds. The script .ci/fuzz fuzzes them,
// with those that sit beside the command's own parsers.
package fuzz
