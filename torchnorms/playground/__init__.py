"""What `torchnorms play` serves: a page on which a norm is changed by hand."""
