package main

// A pair is two times that are compared, in seconds.
type pair struct{ ours, other source }

// apart is two benchmarks, and inTurn is one that runs two commands alternately.
func apart(ours, other string) pair { return pair{seconds(ours), seconds(other)} }

func inTurn(name string) pair { return pair{series(name, "ms", 1e-3), series(name, "other-ms", 1e-3)} }

func peak(name string) source { return series(name, "peak-MiB", 1) }

// A peerRow compares with another implementation.
type peerRow struct {
	work, peer string
	pair
	target float64 // the least speed, as a multiple of the peer's, or 0
	build  build   // beside release, unless it is plain
	label  string  // in the chart, or "" to be left out
}

var peerRows = []peerRow{
	{"`get`, 50 secrets", "`sops decrypt --extract`", inTurn("BesideSops/get/records=50"), 3, static, "get, 50 secrets: sops"},
	{"The same, by a plain `go build`", "The same", inTurn("BesideSops/get/records=50"), 3, plain, ""},
	{"`get`, 10,000 secrets", "The same", inTurn("BesideSops/get/records=10000"), 8, static, "get, 10,000 secrets: sops"},
	{"The same, by a plain `go build`", "The same", inTurn("BesideSops/get/records=10000"), 8, plain, ""},
	{"`vault rotate`, 100,000", "`sops rotate`", inTurn("BesideSops/rotate/records=100000"), 1.5, static, "rotate 100,000: sops"},
	{"Phrase to seed", "go-bip39", apart("PhraseToSeed/impl=alknet", "PhraseToSeed/impl=go-bip39"), 1.15, static, "phrase to seed: go-bip39"},
	{"SLIP-0010 key, depth 4", "`crypto/hmac`", apart("SLIP10/impl=alknet", "SLIP10/impl=crypto-hmac"), 1.5, static, "SLIP-0010 key: crypto/hmac"},
	{"Ethereum key", "`hdkeychain`", apart("EthereumKey/impl=alknet", "EthereumKey/impl=hdkeychain"), 2, static, "Ethereum key: hdkeychain"},
	{"Next address", "One `btcec` multiplication", apart("NextAddress/impl=alknet", "NextAddress/impl=btcec-base-mult"), 1 / 1.2, static, ""},
	{"Cache hit", "golang-lru's `expirable`", apart("CacheHit/impl=alknet/threads=1", "CacheHit/impl=expirable/threads=1"), 1.2, static, "cache hit: golang-lru"},
	{"The same on 2 threads", "The same", apart("CacheHit/impl=alknet/threads=2", "CacheHit/impl=expirable/threads=2"), 1.2, static, ""},
	{"`DerivedKey.Sign`", "`crypto/ed25519`", apart("SignEd25519/impl=alknet/key=vaultsvc", "SignEd25519/impl=crypto-ed25519"), 1 / 1.1, static, "sign: crypto/ed25519"},
	{"`slip10.Key.Sign`", "The same", apart("SignEd25519/impl=alknet/key=slip10", "SignEd25519/impl=crypto-ed25519"), 1 / 1.1, static, ""},
	{"Encrypt 64 bytes", "Bare GCM and 44 random bytes", apart("Encrypt/impl=alknet", "Encrypt/impl=bare-gcm"), 1 / 1.5, static, ""},
	{"The same", "tink-go", apart("Encrypt/impl=alknet", "Encrypt/impl=tink"), 0, static, "encrypt 64 bytes: tink-go"},
	{"Decrypt 64 bytes", "tink-go", apart("SharedDecrypt/impl=alknet/threads=1", "SharedDecrypt/impl=tink/threads=1"), 1 / 1.3, static, "decrypt 64 bytes: tink-go"},
	{"The same on 2 threads", "tink-go", apart("SharedDecrypt/impl=alknet/threads=2", "SharedDecrypt/impl=tink/threads=2"), 1 / 1.3, static, ""},
}

// A costRow compares one use of the command with another.
type costRow struct {
	work, beside string
	pair
	limit float64 // the most time, as a multiple of the other's
}

// Ten times the work in twelve times the time counts as linear.
const linear = 12

var costRows = []costRow{
	{"`get`, 1,000,000 secrets", "With 50", apart("CommandGet/impl=alknet/records=1000000", "CommandGet/impl=alknet/records=50"), 1.2},
	{"`get` after `unlock`", "With no password", inTurn("UnlockedGet"), 1.25},
	{"A reader's `get`, from 100 values", "The owner's", inTurn("Grants/reader's-get"), 1.2},
	{"`set` under 10 grants of 100 values", "With no grants", inTurn("Grants/set-under-ten"), 2},
	{"`set` under none of those", "With no grants", inTurn("Grants/set-under-none"), 1},
	{"`history`, 100,000 log entries", "With 100", inTurn("History/beside-100/entries=100000"), 2},
	{"`cp`, 100,000 names", "`import`", inTurn("Copy/cp-beside-import/names=100000"), 1},
	{"`diff`, 100,000 names a side", "`export` of both", inTurn("Copy/diff-beside-exports/names=100000"), 1},
	{"`revert --prefix`, 100,000 names", "Of 10,000", apart("RevertPrefix/names=100000", "RevertPrefix/names=10000"), linear},
	{"`vault rotate`, 1,000,000", "Of 100,000", apart("CommandRotate/impl=alknet/records=1000000", "CommandRotate/impl=alknet/records=100000"), linear},
	{"`vault verify`, 1,000,000", "Of 100,000", apart("CommandVerify/impl=alknet/records=1000000", "CommandVerify/impl=alknet/records=100000"), linear},
	{"`vault restore`, 1,000,000", "`import`", inTurn("Bulk/restore-beside-import/records=1000000"), 1},
	{"`vault restore --update`, 1,000,000", "Of 100,000", apart("Update/records=1000000", "Update/records=100000"), linear},
	{"Two PostgreSQL sweepers, 100,000", "One", inTurn("PostgresSweep"), 1},
}

// An amountRow is a figure that stands alone.
type amountRow struct {
	what        string
	source      source
	unit        string
	least, most float64 // or 0
}

var amountRows = []amountRow{
	{"Memory for `import`, 1,000,000", series("Bulk/restore-beside-import/records=1000000", "other-peak-MiB", 1), " MiB", 0, 256},
	{"Memory for `export`, 1,000,000", peak("Bulk/export/records=1000000"), " MiB", 0, 256},
	{"Memory for `vault restore`, 1,000,000", peak("Bulk/restore-beside-import/records=1000000"), " MiB", 0, 0},
	{"Memory for `vault restore --update`, 1,000,000", peak("Update/records=1000000"), " MiB", 0, 256},
	{"Memory for `vault verify`, 1,000,000", peak("CommandVerify/impl=alknet/records=1000000"), " MiB", 0, 128},
	{"Memory for `vault rotate`, 1,000,000", peak("CommandRotate/impl=alknet/records=1000000"), " MiB", 0, 64},
	{"Memory for `sops rotate`, 100,000", series("BesideSops/rotate/records=100000", "other-peak-MiB", 1), " MiB", 0, 0},
	{"Memory for `revert --prefix`, 100,000", peak("RevertPrefix/names=100000"), " MiB", 0, 256},
	{"`export`, 1,000,000", seconds("Bulk/export/records=1000000"), " s", 0, 0},
	{"`DeriveEd25519` from the cache", series("DeriveEd25519/impl=alknet/cache=hit", "sec/op", 1e9), " ns", 0, 325},
	{"Encryptions for each record, by two sweepers", series("PostgresSweep", "seals/record", 1), "", 0, 1.1},
	{"`run --redact`, 100 values", series("Writer/lines=1", "B/s", 1e-6), " MB/s", 100, 0},
	{"`run --redact`, 100 values of 50 lines", series("Writer/lines=50", "B/s", 1e-6), " MB/s", 100, 0},
}
