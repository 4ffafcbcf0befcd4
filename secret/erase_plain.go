//go:build !goexperiment.runtimesecret

package secret

func do(f func()) { f() }

func collect() {}
