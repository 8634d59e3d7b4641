//! Prints Markdown tables, a row at a time.

use std::borrow::Borrow;

pub fn title(text: &str) {
    println!("\n### {text}\n");
}

pub fn head(columns: &[&str]) {
    row(columns);
    row(&vec!["---"; columns.len()]);
}

pub fn row(cells: &[impl Borrow<str>]) {
    println!("| {} |", cells.join(" | "));
}
