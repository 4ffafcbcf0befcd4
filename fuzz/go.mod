module github.com/alknet/vault/fuzz

go 1.26.0
