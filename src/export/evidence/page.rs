//! Writes the elements that a report's page is made of.

use std::path::Path;

use crate::support::text::{ISOLATION, escape_markup};
use crate::viewer::url_of;

/// Tags, classes and heads are ours. All other text is escaped, and what is isolated in it becomes a `bdi` element.
pub struct HtmlPage(pub String);

impl HtmlPage {
    pub fn element(&mut self, tag: &str, text: &str) {
        let name = tag.split(' ').next().unwrap_or(tag);
        let [open, close] = ISOLATION;
        let markup = escape_markup(text)
            .replace(open, "<bdi>")
            .replace(close, "</bdi>");
        self.0 += &format!("<{tag}>{markup}</{name}>\n");
    }

    /// A paragraph that begins with a link to a file of the package.
    pub fn link(&mut self, file: &Path, title: &str, rest: &str) {
        let (title, rest) = (escape_markup(title), escape_markup(rest));
        self.0 += &format!("<p><a href=\"{}\">{title}</a>{rest}</p>\n", url_of(file));
    }

    /// A picture of the package, which opens in its full size.
    pub fn figure(&mut self, file: &Path, caption: &str) {
        let url = url_of(file);
        self.0 += &format!(
            "<figure><a href=\"{url}\"><img src=\"{url}\" alt=\"The camera's first frame\"></a>"
        );
        self.element("figcaption", caption);
        self.0 += "</figure>\n";
    }

    pub fn list(&mut self, items: &[impl AsRef<str>]) {
        self.0 += "<ul>\n";
        for item in items {
            self.element("li", item.as_ref());
        }
        self.0 += "</ul>\n";
    }

    pub fn facts(&mut self, facts: &[(&str, String)]) {
        self.0 += "<table>\n";
        for (name, value) in facts {
            self.0 += "<tr>";
            self.element("th scope=\"row\"", name);
            self.element("td", value);
            self.0 += "</tr>\n";
        }
        self.0 += "</table>\n";
    }

    pub fn table<const N: usize>(&mut self, class: &str, heads: [&str; N], rows: &[[String; N]]) {
        self.0 += &format!("<table class=\"{class}\">\n<thead><tr>");
        for head in heads {
            self.element("th", head);
        }
        self.0 += "</tr></thead>\n";
        for row in rows {
            self.0 += "<tr>";
            // On a narrow screen the cells stand below each other, each with its head.
            for (head, cell) in heads.iter().zip(row) {
                self.element(&format!("td data-head=\"{head}\""), cell);
            }
            self.0 += "</tr>\n";
        }
        self.0 += "</table>\n";
    }
}
