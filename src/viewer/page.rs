//! `index.html`, with its style and its code inside.
//!
//! The sources in `page/` are ES modules, which a page on `file://` may not load. So each becomes a
//! function that returns its exports. That needs no Node, and knows two forms only:
//! `import { a, b } from "./c.js";`, and `export` before a declaration.

use std::fmt::Write;
use std::sync::LazyLock;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use regex_lite::Regex;
use sha2::{Digest, Sha256};

pub const START: &str = "<!doctype html>\n<!-- sdjfs viewer -->\n";

const MARKUP: &str = include_str!("page/index.html");
const STYLE: &str = concat!(
    include_str!("page/style/theme.css"),
    include_str!("page/style/controls.css"),
    include_str!("page/style/tiles.css"),
    include_str!("page/style/timeline.css"),
    include_str!("page/style/dialogs.css"),
    include_str!("page/style/events.css"),
    include_str!("page/style/phone.css"),
);

struct Module {
    name: &'static str,
    source: &'static str,
}

macro_rules! modules {
    ($($name:literal),* $(,)?) => {
        &[$(Module { name: $name, source: include_str!(concat!("page/", $name, ".js")) }),*]
    };
}

/// Each after those that it imports.
const MODULES: &[Module] = modules![
    "time",
    "cells",
    "address",
    "data",
    "courier",
    "cache",
    "reader",
    "blanks",
    "hour",
    "summary",
    "camera",
    "find",
    "unsearched",
    "events",
    "event-list",
    "state",
    "growth",
    "live",
    "player",
    "dom",
    "gestures",
    "picture",
    "zoom",
    "viewport",
    "tile",
    "grid",
    "ticks",
    "card",
    "cards",
    "panel",
    "legend",
    "lanes",
    "timeline",
    "link",
    "shell",
    "selection",
    "take",
    "calendar",
    "between",
    "halving",
    "commands",
    "controls",
    "main"
];

static CODE: LazyLock<String> = LazyLock::new(|| link(MODULES));

/// Where a page lies. In an export its reader has neither the archive nor a recorder at work.
#[derive(Clone, Copy)]
pub enum Home {
    Mount,
    Export,
}

/// `data_folder` must need no escaping.
pub fn html(data_folder: &str, home: Home) -> String {
    let home = match home {
        Home::Mount => "mount",
        Home::Export => "export",
    };
    // Only this code and style run, and nothing is fetched from another host.
    let policy = format!(
        "default-src 'none'; base-uri 'none'; form-action 'none'; img-src 'self' file: data:; frame-src file:; \
         script-src 'self' file: {}; style-src {}",
        source_of(&CODE),
        source_of(STYLE)
    );
    let head = format!(
        "<meta http-equiv=\"Content-Security-Policy\" content=\"{policy}\" />\n\
         <meta name=\"sdjfs-data\" content=\"{data_folder}\" />\n\
         <meta name=\"sdjfs-home\" content=\"{home}\" />\n\
         <style>{STYLE}</style>"
    );
    MARKUP.replacen("<!-- head -->", &head, 1).replacen(
        "<!-- code -->",
        &format!("<script>{}</script>", *CODE),
        1,
    )
}

/// How a security policy names the text of an element.
fn source_of(text: &str) -> String {
    format!("'sha256-{}'", STANDARD.encode(Sha256::digest(text)))
}

fn link(modules: &[Module]) -> String {
    let pattern = |text: &str| Regex::new(text).expect("a valid pattern");
    let import = pattern(r#"(?m)^import (\{[^}]*\}) from "\./([a-z-]+)\.js";"#);
    let export = pattern(r"(?m)^export ((?:async function|function|class|const) (\w+))");
    let mut code = String::from("\"use strict\";\nconst modules = {};\n");
    for Module { name, source } in modules {
        let mut exports = String::new();
        for found in export.captures_iter(source) {
            _ = write!(exports, " {},", &found[2]);
        }
        let body = import.replace_all(source, r#"const $1 = modules["$2"];"#);
        let body = export.replace_all(&body, "$1");
        _ = write!(
            code,
            "\nmodules[\"{name}\"] = (() => {{\n{body}\nreturn {{{exports} }};\n}})();\n"
        );
    }
    code
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_module_becomes_a_function_that_returns_its_exports() {
        let source = "import {\n  a,\n} from \"./b-c.js\";\nexport const d = a;\nexport class E {}";
        assert_eq!(
            link(&[Module { name: "f", source }]),
            "\"use strict\";\nconst modules = {};\n\nmodules[\"f\"] = (() => {\n\
             const {\n  a,\n} = modules[\"b-c\"];\nconst d = a;\nclass E {}\nreturn { d, E, };\n})();\n"
        );
    }

    #[test]
    fn the_code_is_linked_whole_and_cannot_end_its_element() {
        for line in CODE.lines() {
            assert!(!line.starts_with("import ") && !line.starts_with("export "));
        }
        for used in CODE.split(" = modules[").skip(1) {
            let name = used.split(']').next().unwrap();
            let defined = CODE.find(&format!("modules[{name}] = ")).unwrap();
            assert!(defined < CODE.find(&format!(" = modules[{name}]")).unwrap());
        }
        assert!(!CODE.contains("</") && !CODE.contains("<!--"));
        assert!(html("index_files", Home::Mount).starts_with(START));
    }
}
