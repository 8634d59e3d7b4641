//! What the tests and the benchmark share: a recorder that writes archives, the file records of NTFS, and a disk that can be
//! watched, slowed down or broken. It uses no code of the product, so that it can judge it.

pub mod ntfs;
pub mod recorder;
pub mod source;
