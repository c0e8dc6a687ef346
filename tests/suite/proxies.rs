//! Downloads through a proxy.
