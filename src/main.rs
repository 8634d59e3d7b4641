//! The `sdjfs` program. All of its work is done in the library beside this file.

fn main() -> std::process::ExitCode {
    sdjfs::cli::run()
}
