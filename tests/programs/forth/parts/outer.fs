require inner.fs
