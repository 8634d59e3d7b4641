#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| sdjfs_fuzz::file_records(input));
