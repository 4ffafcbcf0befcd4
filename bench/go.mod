module github.com/alknet/vault/bench

go 1.26.0
